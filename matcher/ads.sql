-- name: add
-- Adds each ad unless its owner already has it. Either way, gives its row as it was. The owners must differ.
WITH calls AS (
    SELECT c.*, same.* FROM jsonb_to_recordset($1) AS c (
        call int, owner text, sandbox boolean, domain text, texts text[], fingerprint bigint, said jsonb, facts jsonb,
        keys bigint[], marks bigint, slots real[], posted_at timestamptz, until timestamptz, announce boolean
    ) LEFT JOIN LATERAL (
        SELECT id, number, state, expires_at FROM ads WHERE owner = c.owner AND fingerprint = c.fingerprint
        ORDER BY state <> 'live' LIMIT 1
    ) AS same ON true
), added AS (
    INSERT INTO ads (owner, sandbox, domain, texts, fingerprint, said, facts, keys, marks, slots,
                     posted_at, expires_at, reminded, state, number)
    SELECT owner, sandbox, domain, texts, fingerprint, said, facts, keys, marks, slots,
           posted_at, until, NOT announce, 'live', (SELECT coalesce(max(number), 0) + 1 FROM ads WHERE owner = calls.owner)
    FROM calls WHERE id IS NULL
    RETURNING id, number, owner, reminded
), queued AS (
    INSERT INTO unswept (ad_id) SELECT id FROM added WHERE NOT reminded
)
SELECT call, coalesce(c.id, added.id) AS id, coalesce(c.number, added.number) AS number, state, expires_at
FROM calls c LEFT JOIN added USING (owner)

-- name: refresh
UPDATE ads SET expires_at = greatest(expires_at, $2), reminded = false WHERE id = $1

-- name: revive
WITH queued AS (INSERT INTO unswept (ad_id) VALUES ($1))
UPDATE ads SET state = 'live', posted_at = $2, expires_at = $3, reminded = false WHERE id = $1

-- name: rewrite
WITH queued AS (INSERT INTO unswept (ad_id) SELECT $1::bigint WHERE $10)
UPDATE ads SET domain = $2, texts = $3, fingerprint = $4, said = $5, facts = $6, keys = $7, marks = $8, slots = $9
WHERE id = $1

-- name: owned
SELECT id, number, owner, sandbox, domain, texts, said, expires_at, state = 'live' AND expires_at > $2 AS live
FROM ads WHERE owner = $1 AND state IN ('live', 'expired') ORDER BY number DESC

-- name: by_id
SELECT id, number, owner, sandbox, domain, texts, said, expires_at, state = 'live' AND expires_at > $2 AS live
FROM ads WHERE id = ANY ($1::bigint[])

-- name: end
UPDATE ads SET state = $2, expires_at = $3 WHERE id = ANY ($1::bigint[]) AND state IN ('live', 'expired')

-- name: ended_by_owner
SELECT id, posted_at FROM ads WHERE id = ANY ($1::bigint[]) AND state IN ('sold', 'deleted')

-- name: expire
UPDATE ads SET state = 'expired' WHERE id = ANY (ARRAY(
    SELECT id FROM ads WHERE state = 'live' AND reminded = ANY ('{true,false}') AND expires_at <= $1
    LIMIT $2 FOR UPDATE SKIP LOCKED
)) RETURNING id

-- name: remind
UPDATE ads SET reminded = true WHERE id = ANY (ARRAY(
    SELECT id FROM ads WHERE state = 'live' AND NOT reminded AND expires_at > $1 AND expires_at <= $2
    LIMIT $3 FOR UPDATE SKIP LOCKED
)) RETURNING id, number, owner, sandbox, domain, texts, said, expires_at, true AS live

-- name: purge
DELETE FROM ads WHERE id = ANY (ARRAY(
    SELECT id FROM ads WHERE state <> 'live' AND expires_at < $1 LIMIT $2 FOR UPDATE SKIP LOCKED
)) RETURNING id

-- name: erase
DELETE FROM ads WHERE owner = $1
