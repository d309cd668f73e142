-- name: queue
-- A letter with no carrier leaves by the one that its recipient last wrote by; if they never wrote, it is not sent.
WITH written AS (
    INSERT INTO outgoing (address, kind, text, ad_id, search_id, carrier, message_id, parts, created_at)
    SELECT * FROM (
        SELECT address, kind, text, ad_id, search_id,
               coalesce(carrier, (SELECT p.carrier FROM people p WHERE p.address = new.address)) AS carrier,
               message_id, parts, $9::timestamptz
        FROM unnest($1::text[], $2::text[], $3::text[], $4::bigint[], $5::bigint[], $6::text[], $7::bigint[], $8::smallint[])
             AS new (address, kind, text, ad_id, search_id, carrier, message_id, parts)
    ) AS addressed WHERE carrier IS NOT NULL
    RETURNING id, carrier, ad_id
), queued AS (
    INSERT INTO outbox (id, carrier, priority, due_at) SELECT id, carrier, (ad_id IS NOT NULL)::int, $9 FROM written
)
SELECT carrier, max(id) AS id FROM written GROUP BY carrier

-- name: claim
-- Leases what is due, replies first.
WITH leased AS (
    UPDATE outbox SET due_at = $4 WHERE id = ANY (ARRAY(
        SELECT due.id FROM unnest($2::smallint[]) AS wanted (priority), LATERAL (
            SELECT id FROM outbox WHERE carrier = $1 AND priority = wanted.priority AND due_at <= $3
            ORDER BY due_at, id + 0 LIMIT $5 FOR UPDATE SKIP LOCKED
        ) AS due LIMIT $5
    )) RETURNING *
)
SELECT q.*, o.created_at, o.kind, o.address, o.text, o.parts, o.ad_id, o.search_id, m.external_id, m.received_at
FROM leased q JOIN outgoing o USING (id) LEFT JOIN messages m ON m.id = o.message_id
ORDER BY q.priority, q.id

-- name: extend
UPDATE outbox SET due_at = $2 WHERE id = ANY ($1::bigint[])

-- name: postpone
WITH noted AS (UPDATE outgoing SET error = $6 WHERE id = $1 AND state = 'queued')
UPDATE outbox SET due_at = $2, attempts = $3, doubts = $4, parts_sent = greatest(parts_sent, $5) WHERE id = $1

-- name: finish
WITH dequeued AS (
    DELETE FROM outbox WHERE id = ANY ($1::bigint[])
)
UPDATE outgoing o SET state = done.state, error = done.error, finished_at = $4,
    address = CASE WHEN kind = 'farewell' THEN '' ELSE address END,
    text = CASE WHEN kind = 'farewell' THEN '' ELSE text END
FROM unnest($1::bigint[], $2::text[], $3::text[]) AS done (id, state, error) WHERE o.id = done.id AND o.state = 'queued'

-- name: track
INSERT INTO sent_parts (carrier, provider_id, outgoing_id) SELECT $1, * FROM unnest($2::text[], $3::bigint[])
ON CONFLICT (carrier, provider_id) DO UPDATE SET outgoing_id = excluded.outgoing_id, delivered = NULL
WHERE sent_parts.outgoing_id <> excluded.outgoing_id

-- name: take_receipts
-- A receipt that came before its send was recorded stays until it finds its part. A part's first fate is final.
WITH met AS (
    DELETE FROM receipts WHERE id = ANY (ARRAY(
        SELECT r.id FROM receipts r
        WHERE (SELECT o.state <> 'queued' FROM sent_parts p JOIN outgoing o ON o.id = p.outgoing_id
               WHERE p.carrier = r.carrier AND p.provider_id = r.provider_id)
        ORDER BY r.id LIMIT $1 FOR UPDATE SKIP LOCKED
    )) RETURNING *
)
UPDATE sent_parts p SET delivered = first.delivered
FROM (SELECT DISTINCT ON (carrier, provider_id) * FROM met ORDER BY carrier, provider_id, id) AS first
WHERE p.carrier = first.carrier AND p.provider_id = first.provider_id AND p.delivered IS NULL
RETURNING p.outgoing_id, first.error

-- name: apply_receipts
UPDATE outgoing o SET state = CASE WHEN parts.failed THEN 'undelivered' ELSE 'delivered' END, error = told.error
FROM unnest($1::bigint[], $2::text[]) AS told (id, error), LATERAL (
    SELECT bool_or(NOT delivered) AS failed, bool_and(delivered IS TRUE) AS whole FROM sent_parts WHERE outgoing_id = told.id
) AS parts
WHERE o.id = told.id AND o.state = 'sent' AND (parts.failed OR parts.whole)

-- name: receipts_turn
SELECT pg_try_advisory_xact_lock(1684106348, 2)

-- name: retry
WITH revived AS (
    UPDATE outgoing SET state = 'queued', finished_at = NULL, error = NULL, created_at = $2
    WHERE id = $1 AND state IN ('failed', 'undelivered') AND address <> '' RETURNING id, carrier, ad_id
), untracked AS (
    DELETE FROM sent_parts WHERE outgoing_id = (SELECT id FROM revived)
)
INSERT INTO outbox (id, carrier, priority, due_at) SELECT id, carrier, (ad_id IS NOT NULL)::int, $2 FROM revived
RETURNING carrier
