-- To the planner, all indexes of an empty queue cost the same. It may pick any that holds `id` to find a row by id,
-- and then walks that whole index when the queue is long. So only a queue's primary key holds a plain `id`.
DROP INDEX inbox_address, outbox_due;
CREATE INDEX outbox_due ON outbox (carrier, priority, due_at, (id + 0));

-- Most searches wait because their budget is low. In the order of their budgets, a new ad passes over those unread.
DROP INDEX search_index_walk;
CREATE INDEX search_index_walk ON search_index (key, high1, search_id, low2, high2, low1, low3, high3) INCLUDE (marks);

CREATE OR REPLACE FUNCTION index_search() RETURNS trigger LANGUAGE plpgsql SET enable_seqscan = off AS $$
BEGIN
    IF OLD.state = 'waiting' THEN
        DELETE FROM search_index WHERE key = ANY (OLD.keys) AND high1 = OLD.bounds[2] AND search_id = OLD.id;
    END IF;
    IF NEW.state = 'waiting' THEN
        INSERT INTO search_index
        SELECT unnest(NEW.keys), NEW.id, NEW.marks,
               NEW.bounds[1], NEW.bounds[2], NEW.bounds[3], NEW.bounds[4], NEW.bounds[5], NEW.bounds[6];
    END IF;
    RETURN NULL;
END $$;
