-- name: wait
-- Stores each search, or renews it if its owner already has it. Past the limit, the owner's oldest search ends.
-- The owners must differ.
WITH calls AS (
    SELECT * FROM jsonb_to_recordset($1) AS c (
        call int, owner text, sandbox boolean, domain text, texts text[], fingerprint bigint, said jsonb, test jsonpath,
        keys bigint[], marks bigint, bounds real[], now timestamptz, until timestamptz, state text, keep boolean, most int
    )
), same AS (
    UPDATE searches s SET expires_at = c.until, state = c.state, keep = s.keep OR c.keep
    FROM calls c WHERE s.owner = c.owner AND s.fingerprint = c.fingerprint RETURNING s.owner, s.number
), added AS (
    INSERT INTO searches (owner, sandbox, domain, texts, fingerprint, said, test, keys, marks, bounds,
                          created_at, expires_at, state, keep, number)
    SELECT owner, sandbox, domain, texts, fingerprint, said, test, keys, marks, bounds,
           now, until, state, keep, (SELECT coalesce(max(number), 0) + 1 FROM searches WHERE owner = calls.owner)
    FROM calls WHERE owner NOT IN (SELECT owner FROM same)
    RETURNING owner, number
), crowded AS (
    DELETE FROM searches WHERE id = ANY (ARRAY(
        SELECT oldest.id FROM calls c, LATERAL (
            SELECT id FROM searches WHERE owner = c.owner AND fingerprint <> c.fingerprint
            ORDER BY state = 'answered', expires_at DESC OFFSET c.most - 1
        ) AS oldest
    ))
)
SELECT call, number FROM (TABLE same UNION ALL TABLE added) AS stored JOIN calls USING (owner)

-- name: rewrite
UPDATE searches SET domain = $2, texts = $3, fingerprint = $4, said = $5, test = $6, keys = $7, marks = $8, bounds = $9
WHERE id = $1

-- name: satisfied
-- The waiting searches that each ad satisfies. An ad that lacks the first number suits only those that do not bound it.
-- The row comparison stops a skip scan, as in search.sql.
SELECT c.call, s.id FROM jsonb_to_recordset($1) AS c (call int, ad_id bigint, now timestamptz), LATERAL (
    SELECT owner, facts, keys, marks, slots FROM ads
    WHERE id = c.ad_id AND state = 'live' AND expires_at > c.now OFFSET 0
) AS a, searches s
WHERE s.id = ANY (ARRAY(
    SELECT search_id FROM search_index i
    WHERE key = ANY (a.keys) AND i.marks & a.marks = i.marks
      AND (high1, search_id) > (coalesce(nullif(a.slots[1], '-infinity'), 'infinity'), 0) AND low1 <= a.slots[1]
      AND low2 <= a.slots[2] AND high2 >= a.slots[2] AND low3 <= a.slots[3] AND high3 >= a.slots[3]
))
AND s.state = 'waiting' AND s.expires_at > c.now AND s.owner <> a.owner AND a.facts @@ s.test

-- name: tell
-- Of the searches that an ad satisfies, takes those that still wait, records that their owners are told, and closes them.
WITH satisfied AS (
    SELECT id, owner, sandbox, keep FROM searches WHERE id = ANY ($2::bigint[]) AND state = 'waiting'
    ORDER BY id FOR UPDATE SKIP LOCKED
), newly_told AS (
    INSERT INTO told (ad_id, owner) SELECT DISTINCT $1::bigint, owner FROM satisfied
    ON CONFLICT DO NOTHING RETURNING owner
), matched AS (
    SELECT * FROM satisfied WHERE owner IN (SELECT owner FROM newly_told)
), closed AS (
    UPDATE searches SET state = 'answered' WHERE id = ANY (ARRAY(SELECT id FROM matched WHERE NOT keep))
)
SELECT DISTINCT ON (owner) id, owner, sandbox, keep FROM matched ORDER BY owner, keep, id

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
