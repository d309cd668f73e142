-- name: wait
-- Stores a search, or renews it if its owner already has it. Past the limit, the owner's oldest search ends.
WITH same AS (
    UPDATE searches SET expires_at = $12, state = $13, keep = keep OR $14
    WHERE owner = $1 AND fingerprint = $5 RETURNING number
), added AS (
    INSERT INTO searches (owner, sandbox, domain, texts, fingerprint, said, test, keys, marks, bounds,
                          created_at, expires_at, state, keep, number)
    SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14,
           (SELECT coalesce(max(number), 0) + 1 FROM searches WHERE owner = $1)
    WHERE NOT EXISTS (SELECT FROM same)
    RETURNING number
), crowded AS (
    DELETE FROM searches WHERE id = ANY (ARRAY(
        SELECT id FROM searches WHERE owner = $1 AND fingerprint <> $5
        ORDER BY state = 'answered', expires_at DESC OFFSET $15 - 1
    ))
)
SELECT number, $16::int AS call FROM same UNION ALL SELECT number, $16 FROM added

-- name: rewrite
UPDATE searches SET domain = $2, texts = $3, fingerprint = $4, said = $5, test = $6, keys = $7, marks = $8, bounds = $9
WHERE id = $1

-- name: offer
-- Finds the waiting searches that an ad satisfies, records that their owners are told, and closes them.
WITH satisfied AS (
    SELECT s.id, s.owner, s.sandbox, s.keep FROM searches s
    WHERE s.id = ANY (ARRAY(
        SELECT search_id FROM search_index
        WHERE key = ANY ($4::bigint[]) AND marks & $5 = marks
          AND (search_id, high1) > (0, 0)  -- always true; it stops a skip scan, as in search.sql
          AND low1 <= $6 AND high1 >= $6 AND low2 <= $7 AND high2 >= $7 AND low3 <= $8 AND high3 >= $8
    ))
    AND s.state = 'waiting' AND s.expires_at > $9 AND s.owner <> $2 AND $3::jsonb @@ s.test
    ORDER BY s.id FOR UPDATE SKIP LOCKED
), newly_told AS (
    INSERT INTO told (ad_id, owner) SELECT DISTINCT $1::bigint, owner FROM satisfied
    ON CONFLICT DO NOTHING RETURNING owner
), matched AS (
    SELECT * FROM satisfied WHERE owner IN (SELECT owner FROM newly_told)
), closed AS (
    UPDATE searches SET state = 'answered' WHERE id = ANY (ARRAY(SELECT id FROM matched WHERE NOT keep))
)
SELECT DISTINCT ON (owner) id, owner, sandbox, keep, $10::int AS call FROM matched ORDER BY owner, keep, id

-- name: mark_told
INSERT INTO told (ad_id, owner) SELECT id, $1 FROM ads WHERE id = ANY ($2::bigint[]) ON CONFLICT DO NOTHING

-- name: owned
SELECT id, number, domain, texts, said, keep FROM searches
WHERE owner = $1 AND state <> 'answered' AND expires_at > $2 ORDER BY number DESC

-- name: cancel
DELETE FROM searches WHERE id = ANY ($1::bigint[])

-- name: set_state
UPDATE searches SET state = $3 WHERE owner = $1 AND state = $2

-- name: reopen
UPDATE searches SET state = 'waiting' WHERE id = $1 AND state = 'answered' RETURNING owner, sandbox, texts

-- name: exist
SELECT id FROM searches WHERE id = ANY ($1::bigint[])

-- name: expire
DELETE FROM searches WHERE id = ANY (ARRAY(
    SELECT id FROM searches WHERE expires_at <= $1 LIMIT $2 FOR UPDATE SKIP LOCKED
)) RETURNING id

-- name: erase
WITH forgotten AS (DELETE FROM told WHERE owner = $1) DELETE FROM searches WHERE owner = $1
