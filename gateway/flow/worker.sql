-- name: claim
-- Takes the senders of the oldest messages. Whoever holds a sender's lock handles that sender's messages.
SELECT id, address FROM (SELECT id, address FROM inbox WHERE id >= :first ORDER BY id LIMIT 1000) AS oldest
WHERE (NOT :simulated_only OR starts_with(address, 'sim:')) AND pg_try_advisory_xact_lock(1684106349, hashtext(address))
LIMIT :most

-- name: load
-- Read after the locks are held, so that it sees all that their last holders did. An erased person's counts carry on.
SELECT m.*, p.stopped, p.blocked, p.dealer, coalesce(p.window_start, e.window_start) AS window_start,
       coalesce(p.window_count, e.window_count) AS window_count, coalesce(p.memory, e.memory) AS memory
FROM (SELECT id FROM inbox WHERE id <= :last AND address = ANY (:addresses::text[]) ORDER BY id LIMIT :most) AS claimed
CROSS JOIN LATERAL (SELECT id, carrier, address, text, received_at FROM messages WHERE id = claimed.id OFFSET 0) AS m
LEFT JOIN LATERAL (SELECT * FROM people WHERE address = m.address OFFSET 0) AS p ON true
LEFT JOIN LATERAL (
    SELECT * FROM erasures WHERE p.address IS NULL AND address_hash = sha256(convert_to(m.address, 'UTF8')) OFFSET 0
) AS e ON true
ORDER BY m.id

-- name: finish
-- `done` is an object with a message's outcome and detail under its id.
WITH dequeued AS (DELETE FROM inbox WHERE id = ANY (:ids::bigint[]))
UPDATE messages SET outcome = :done::jsonb #>> ARRAY[id::text, 'outcome'],
                    detail = nullif(:done::jsonb #> ARRAY[id::text, 'detail'], 'null'), handled_at = :now
WHERE id = ANY (:ids::bigint[])
