-- name: newest
-- The newest live ads that pass one level of a search. The bounds on the slots are tested inside the index;
-- where a number is optional its low bound there is -infinity, and the filter applies the real one.
-- The row comparison keeps PostgreSQL 18 from trying a skip scan, which has nothing to skip here and is slower.
SELECT c.call, newest.id, newest.owner, newest.said::text, CASE WHEN c.with_facts THEN newest.facts END AS facts
FROM jsonb_to_recordset($1) AS c (
    call int, keys bigint[], marks bigint, bounds real[], optional boolean[], path jsonpath,
    until timestamptz, now timestamptz, but_ads bigint[], but_owners text[], most int, with_facts boolean
), LATERAL (
    SELECT DISTINCT ON (found.posted_at, found.id) found.* FROM unnest(c.keys) AS wanted (key), LATERAL (
        SELECT a.id, a.owner, a.posted_at, a.said, a.facts
        FROM ad_index i JOIN ads a ON a.id = i.ad_id
        WHERE i.key = wanted.key AND (i.posted_at, i.ad_id) < (coalesce(c.until, 'infinity'), 9223372036854775807)
          AND i.slot1 <= c.bounds[2] AND i.slot1 >= CASE WHEN c.optional[1] THEN '-infinity' ELSE c.bounds[1] END
          AND i.slot2 <= c.bounds[4] AND i.slot2 >= CASE WHEN c.optional[2] THEN '-infinity' ELSE c.bounds[3] END
          AND i.slot3 <= c.bounds[6] AND i.slot3 >= CASE WHEN c.optional[3] THEN '-infinity' ELSE c.bounds[5] END
          AND i.marks & c.marks = c.marks
          AND (i.slot1 >= c.bounds[1] OR i.slot1 = '-infinity')
          AND (i.slot2 >= c.bounds[3] OR i.slot2 = '-infinity')
          AND (i.slot3 >= c.bounds[5] OR i.slot3 = '-infinity')
          AND i.ad_id <> ALL (c.but_ads)
          AND a.facts @@ c.path AND a.expires_at > c.now AND a.owner <> ALL (c.but_owners)
        ORDER BY i.posted_at DESC, i.ad_id DESC
        LIMIT c.most
    ) AS found
    ORDER BY found.posted_at DESC, found.id DESC
    LIMIT c.most
) AS newest
