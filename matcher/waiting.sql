-- As in ads.sql, rows are found by one key behind OFFSET 0, so that no plan depends on statistics.

-- name: wait
-- Stores each search, or renews it if its owner already has it. A lesson can make two of a person's searches equal:
-- the older is renewed and the other ends. Past the limit, the owner's oldest search ends. The owners must differ.
WITH calls AS (
    SELECT c.*, own.* FROM jsonb_to_recordset(:calls) AS c (
        call int, owner text, sandbox boolean, domain text, texts text[], overrides jsonb, fingerprint bigint,
        details jsonb, test jsonpath, keys bigint[], marks bigint, bounds real[], now timestamptz, until timestamptz,
        state text, keep boolean, most int
    ), LATERAL (
        SELECT array_agg(id ORDER BY number) FILTER (WHERE s.fingerprint = c.fingerprint) AS same,
               array_agg(id ORDER BY s.state = 'answered', expires_at DESC)
                   FILTER (WHERE s.fingerprint <> c.fingerprint) AS others,
               bool_or(s.keep) FILTER (WHERE s.fingerprint = c.fingerprint) AS kept,
               coalesce(min(number) FILTER (WHERE s.fingerprint = c.fingerprint), max(number) + 1, 1) AS number
        FROM searches s WHERE s.owner = c.owner
    ) AS own
), renewed AS (
    UPDATE searches s SET (expires_at, state, keep) = (
        SELECT until, c.state, c.keep OR kept FROM calls c WHERE same[1] = s.id
    ) WHERE id = ANY (ARRAY(SELECT same[1] FROM calls WHERE same IS NOT NULL))
), added AS (
    INSERT INTO searches (owner, sandbox, domain, texts, overrides, fingerprint, details, test, keys, marks, bounds,
                          created_at, expires_at, state, keep, number)
    SELECT owner, sandbox, domain, texts, overrides, fingerprint, details, test, keys, marks, bounds,
           now, until, state, keep, number
    FROM calls WHERE same IS NULL
), ended AS (
    DELETE FROM searches WHERE id = ANY (ARRAY(SELECT unnest(same[2:] || others[most:]) FROM calls))
)
SELECT call, number FROM calls

-- name: satisfied
-- The waiting searches that each ad satisfies. A copy of an earlier live ad satisfies none, and an ad that lacks the
-- first number suits only those that do not bound it. The row comparison stops a skip scan, as in candidates.sql.
SELECT c.call, s.id FROM jsonb_to_recordset(:calls) AS c (call int, ad_id bigint, now timestamptz), LATERAL (
    SELECT * FROM (
        SELECT id, owner, facts, keys, marks, slots, state, expires_at, copy_key FROM ads WHERE id = c.ad_id OFFSET 0
    ) AS ad WHERE state = 'live' AND expires_at > c.now AND NOT EXISTS (
        SELECT FROM (SELECT id, owner, state, expires_at FROM ads WHERE copy_key = ad.copy_key OFFSET 0) AS twin
        WHERE twin.id < ad.id AND twin.state = 'live' AND twin.expires_at > c.now OFFSET 0
    ) OFFSET 0
) AS a, LATERAL (
    SELECT id, owner, state, expires_at, test FROM searches WHERE id = ANY (ARRAY(
        SELECT search_id FROM search_index i
        WHERE key = ANY (a.keys) AND i.marks & a.marks = i.marks
          AND (high1, search_id) > (coalesce(nullif(a.slots[1], '-infinity'), 'infinity'), 0) AND low1 <= a.slots[1]
          AND low2 <= a.slots[2] AND high2 >= a.slots[2] AND low3 <= a.slots[3] AND high3 >= a.slots[3]
    )) OFFSET 0
) AS s
WHERE s.state = 'waiting' AND s.expires_at > c.now AND s.owner <> a.owner AND a.facts @@ s.test

-- name: tell
-- Of the searches that an ad satisfies, takes those that still wait, records that their owners are told, and closes them.
WITH locked AS (
    SELECT id, owner, sandbox, keep, state FROM searches WHERE id = ANY (:ids::bigint[]) FOR UPDATE SKIP LOCKED
), again AS (
    INSERT INTO unswept (ad_id) SELECT :ad_id::bigint WHERE (SELECT count(*) FROM locked) < cardinality(:ids)
), newly_told AS (
    INSERT INTO told (ad_id, owner) SELECT DISTINCT :ad_id::bigint, owner FROM locked WHERE state = 'waiting'
    ON CONFLICT DO NOTHING RETURNING owner
), matched AS (
    SELECT DISTINCT ON (owner) * FROM locked
    WHERE state = 'waiting' AND (owner IN (SELECT owner FROM newly_told)) IS TRUE ORDER BY owner, keep, id
), closed AS (
    UPDATE searches SET state = 'answered' WHERE id = ANY (ARRAY(SELECT id FROM matched WHERE NOT keep))
)
SELECT id, owner, sandbox, keep FROM matched

-- name: standing
SELECT c.call, s.expires_at > c.now AS searching,
       a.state = 'live' AND a.expires_at > c.now AND a.facts @@ s.test AND a.keys && s.keys AS answers
FROM jsonb_to_recordset(:calls) AS c (call int, ad_id bigint, search_id bigint, now timestamptz)
LEFT JOIN LATERAL (SELECT test, keys, expires_at FROM searches WHERE id = c.search_id OFFSET 0) AS s ON true
LEFT JOIN LATERAL (SELECT state, expires_at, facts, keys FROM ads WHERE id = c.ad_id OFFSET 0) AS a ON true

-- name: take_back
-- The ad goes back to the sweep, as it may answer another of this person's searches.
WITH untold AS (
    DELETE FROM told WHERE ad_id = :ad_id AND owner || '' = :owner
), again AS (
    INSERT INTO unswept (ad_id) VALUES (:ad_id)
)
UPDATE searches SET state = 'waiting' WHERE id = :search_id AND state = 'answered'
RETURNING sandbox, domain, texts, overrides

-- name: reopen_answered
UPDATE searches SET state = 'waiting'
WHERE owner = :owner AND state = 'answered' AND (SELECT facts FROM ads WHERE id = :ad_id) @@ test

-- name: mark_told
INSERT INTO told (ad_id, owner) SELECT id, :owner FROM ads WHERE id = ANY (:ad_ids::bigint[]) ON CONFLICT DO NOTHING

-- name: owned
SELECT c.call, own.* FROM jsonb_to_recordset(:calls) AS c (call int, owner text, now timestamptz), LATERAL (
    SELECT id, number, domain, texts, overrides, details, keep, state, expires_at FROM searches
    WHERE owner = c.owner ORDER BY number DESC OFFSET 0
) AS own WHERE own.expires_at > c.now

-- name: cancel
DELETE FROM searches WHERE id = ANY (:ids::bigint[])

-- name: set_state
UPDATE searches SET state = :new WHERE owner = :owner AND state = :old

-- name: expire
DELETE FROM searches WHERE id = ANY (ARRAY(
    SELECT id FROM searches WHERE expires_at <= :now LIMIT :most FOR UPDATE SKIP LOCKED
)) RETURNING id

-- name: erase
WITH forgotten AS (DELETE FROM told WHERE owner = :owner) DELETE FROM searches WHERE owner = :owner
