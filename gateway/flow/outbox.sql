-- A query that changes many rows gets their ids as an array, and their new values as a JSON object keyed by id.
-- A join would leave the planner free to walk the whole table whenever its statistics say that the table is empty.

-- name: queue
WITH written AS (
    INSERT INTO outgoing (address, kind, text, ad_id, search_id, carrier, message_id, parts, created_at)
    SELECT * FROM (
        SELECT address, kind, text, ad_id, search_id,
               coalesce(carrier, (SELECT nullif(p.carrier, '') FROM people p WHERE p.address = new.address)) AS carrier,
               message_id, parts, :now::timestamptz
        FROM jsonb_to_recordset(:messages) AS new (
            address text, kind text, text text, ad_id bigint, search_id bigint, carrier text, message_id bigint,
            parts smallint
        )
    ) AS addressed WHERE carrier IS NOT NULL
    RETURNING id, carrier, ad_id
), queued AS (
    INSERT INTO outbox (id, carrier, priority, due_at) SELECT id, carrier, (ad_id IS NOT NULL)::int, :now FROM written
)
SELECT carrier, max(id) AS id FROM written GROUP BY carrier

-- name: claim
WITH leased AS (
    UPDATE outbox SET due_at = :until WHERE id = ANY (ARRAY(
        SELECT due.id FROM unnest(:priorities::smallint[]) AS wanted (priority), LATERAL (
            SELECT id FROM outbox WHERE carrier = :carrier AND priority = wanted.priority AND due_at <= :now
            ORDER BY due_at, id + 0 LIMIT :most FOR UPDATE SKIP LOCKED
        ) AS due LIMIT :most
    )) RETURNING *
)
SELECT q.id, q.attempts, q.doubts, q.parts_sent, q.counted, o.created_at, o.kind, o.address, o.text, o.parts, o.ad_id,
       o.search_id, m.external_id AS in_reply_to, m.received_at
FROM leased q CROSS JOIN LATERAL (SELECT * FROM outgoing WHERE id = q.id OFFSET 0) AS o
LEFT JOIN LATERAL (SELECT external_id, received_at FROM messages WHERE id = o.message_id OFFSET 0) AS m ON true
ORDER BY q.priority, q.id

-- name: extend
UPDATE outbox SET due_at = :until WHERE id = ANY (:ids::bigint[])

-- name: set_texts
UPDATE outgoing SET text = :worded::jsonb #>> ARRAY[id::text, 'text'],
                    parts = (:worded::jsonb #>> ARRAY[id::text, 'parts'])::smallint
WHERE id = ANY (:ids::bigint[])

-- name: postpone
WITH noted AS (UPDATE outgoing SET error = :reason WHERE id = :id AND state = 'queued')
UPDATE outbox SET due_at = :due, attempts = :attempts, doubts = :doubts, parts_sent = greatest(parts_sent, :parts_sent)
WHERE id = :id

-- name: finish
WITH dequeued AS (DELETE FROM outbox WHERE id = ANY (:ids::bigint[]))
UPDATE outgoing SET state = :endings::jsonb #>> ARRAY[id::text, 'state'],
                    error = :endings::jsonb #>> ARRAY[id::text, 'error'], finished_at = :now,
                    address = CASE WHEN kind = 'farewell' THEN '' ELSE address END,
                    text = CASE WHEN kind = 'farewell' THEN '' ELSE text END
WHERE id = ANY (:ids::bigint[]) AND state = 'queued'

-- name: track
INSERT INTO sent_parts (carrier, provider_id, outgoing_id)
SELECT :carrier, * FROM unnest(:provider_ids::text[], :ids::bigint[])
ON CONFLICT (carrier, provider_id) DO UPDATE SET outgoing_id = excluded.outgoing_id, delivered = NULL
WHERE sent_parts.outgoing_id <> excluded.outgoing_id

-- name: progress
SELECT state, error, parts FROM outgoing WHERE id = :id

-- name: take_receipts
-- A receipt that came before its send was recorded stays until it finds its part. A part's first fate is final.
-- The parts exist, so the insert always meets its conflict: it serves as an update by the primary key.
WITH met AS (
    DELETE FROM receipts WHERE id = ANY (ARRAY(
        SELECT r.id FROM receipts r
        WHERE (SELECT state <> 'queued' FROM outgoing WHERE id = (
            SELECT outgoing_id FROM sent_parts WHERE carrier = r.carrier AND provider_id = r.provider_id
        ))
        ORDER BY r.id LIMIT :most FOR UPDATE SKIP LOCKED
    )) RETURNING *
), first AS (
    SELECT DISTINCT ON (carrier, provider_id) * FROM met ORDER BY carrier, provider_id, id
), settled AS (
    INSERT INTO sent_parts (carrier, provider_id, outgoing_id, delivered)
    SELECT carrier, provider_id, 0, delivered FROM first
    ON CONFLICT (carrier, provider_id) DO UPDATE SET delivered = excluded.delivered WHERE sent_parts.delivered IS NULL
    RETURNING carrier, provider_id, outgoing_id
)
SELECT outgoing_id, error FROM settled JOIN first USING (carrier, provider_id)

-- name: apply_receipts
UPDATE outgoing o SET error = :errors::jsonb ->> id::text, state = (
    SELECT CASE WHEN bool_or(NOT delivered) THEN 'undelivered' ELSE 'delivered' END FROM sent_parts WHERE outgoing_id = o.id
)
WHERE id = ANY (:ids::bigint[]) AND state = 'sent' AND (
    SELECT bool_or(NOT delivered) OR bool_and(delivered IS TRUE) FROM sent_parts WHERE outgoing_id = o.id
)

-- name: receipts_turn
SELECT pg_try_advisory_xact_lock(1684106348, 2)

-- name: retry
WITH revived AS (
    UPDATE outgoing SET state = 'queued', finished_at = NULL, error = NULL, created_at = :now
    WHERE id = :id AND state IN ('failed', 'undelivered') AND address <> '' RETURNING id, carrier, ad_id
), untracked AS (
    DELETE FROM sent_parts WHERE outgoing_id = (SELECT id FROM revived)
)
INSERT INTO outbox (id, carrier, priority, due_at) SELECT id, carrier, (ad_id IS NOT NULL)::int, :now FROM revived
RETURNING carrier
