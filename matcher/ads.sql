-- Statistics may be stale, and to the planner all indexes of an empty table cost the same. So each query here finds
-- its rows by one key, behind OFFSET 0, and tests their state only afterwards.

-- name: add
-- Adds each ad unless its owner already has it. Either way, gives its row as it was. The owners must differ.
WITH calls AS (
    SELECT c.*, same.* FROM jsonb_to_recordset(:calls) AS c (
        call int, owner text, sandbox boolean, domain text, texts text[], overrides jsonb, price_doubted boolean,
        fingerprint bigint, copy_key bigint, details jsonb, facts jsonb, keys bigint[], marks bigint, slots real[],
        posted_at timestamptz, until timestamptz, announce boolean, review_reason text
    ) LEFT JOIN LATERAL (
        SELECT id, number, state, expires_at FROM ads WHERE owner = c.owner AND fingerprint = c.fingerprint
        ORDER BY state <> 'live', state <> 'removed' LIMIT 1
    ) AS same ON true
), added AS (
    INSERT INTO ads (owner, sandbox, domain, texts, overrides, price_doubted, fingerprint, copy_key, details, facts,
                     keys, marks, slots, posted_at, expires_at, reminded, review_reason, state, number)
    SELECT owner, sandbox, domain, texts, overrides, price_doubted, fingerprint, copy_key, details, facts,
           keys, marks, slots, posted_at, until, NOT announce, review_reason,
           CASE WHEN review_reason IS NULL THEN 'live' ELSE 'held' END,
           (SELECT coalesce(max(number), 0) + 1 FROM ads WHERE owner = calls.owner)
    FROM calls WHERE id IS NULL
    RETURNING id, number, owner, reminded
), queued AS (
    INSERT INTO unswept (ad_id) SELECT id FROM added WHERE NOT reminded
)
SELECT call, coalesce(c.id, added.id) AS id, coalesce(c.number, added.number) AS number, state, expires_at
FROM calls c LEFT JOIN added USING (owner)

-- name: extend
UPDATE ads SET expires_at = greatest(expires_at, :until), reminded = false WHERE id = :id

-- name: set_expiry
UPDATE ads SET expires_at = :expires_at WHERE id = :id

-- name: revive
-- An ad that was held when it ended is held again. With no posted_at, it keeps its place among the results.
WITH queued AS (INSERT INTO unswept (ad_id) VALUES (:id))
UPDATE ads SET state = CASE WHEN review_reason IS NULL THEN 'live' ELSE 'held' END,
               posted_at = coalesce(:posted_at, posted_at), expires_at = :until, reminded = false
WHERE id = :id AND state <> 'removed' RETURNING state

-- name: rewrite
WITH queued AS (INSERT INTO unswept (ad_id) VALUES (:id))
UPDATE ads SET (domain, texts, overrides, price_doubted, fingerprint, copy_key, details, facts, keys, marks, slots) = (
    SELECT domain, texts, overrides, price_doubted, fingerprint, copy_key, details, facts, keys, marks, slots
    FROM jsonb_populate_record(NULL::ads, :new)
) WHERE id = :id

-- name: owned
SELECT c.call, own.* FROM jsonb_to_recordset(:calls) AS c (call int, owner text, most int), LATERAL (
    SELECT id, number, owner, sandbox, domain, texts, overrides, details, facts, state, expires_at, price_doubted,
           fingerprint
    FROM ads WHERE owner = c.owner AND state IN ('live', 'held', 'expired') ORDER BY number DESC LIMIT c.most
) AS own

-- name: by_id
SELECT c.call, found.* FROM jsonb_to_recordset(:calls) AS c (call int, ids bigint[]), LATERAL (
    SELECT id, number, owner, sandbox, domain, texts, overrides, details, facts, state, expires_at, price_doubted,
           fingerprint
    FROM ads WHERE id = ANY (c.ids) OFFSET 0
) AS found

-- name: end
UPDATE ads SET state = :state, expires_at = :now WHERE id = ANY (:ids::bigint[]) AND state IN ('live', 'held', 'expired')

-- name: expire
UPDATE ads SET state = 'expired' WHERE id = ANY (ARRAY(
    SELECT id FROM ads WHERE state = 'live' AND reminded = ANY ('{true,false}') AND expires_at <= :now
    LIMIT :most FOR UPDATE SKIP LOCKED
)) RETURNING id

-- name: remind
UPDATE ads SET reminded = true WHERE id = ANY (ARRAY(
    SELECT id FROM ads WHERE state = 'live' AND NOT reminded AND expires_at > :now AND expires_at <= :until
    LIMIT :most FOR UPDATE SKIP LOCKED
)) RETURNING *

-- name: purge
DELETE FROM ads WHERE id = ANY (ARRAY(
    SELECT id FROM ads WHERE state <> 'live' AND expires_at < :before LIMIT :most FOR UPDATE SKIP LOCKED
)) RETURNING id

-- name: erase
DELETE FROM ads WHERE owner = :owner
