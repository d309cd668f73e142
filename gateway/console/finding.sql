-- name: of_owners
SELECT id FROM ads WHERE owner = ANY (:owners::text[])

-- name: prefer_index
-- Under a LIMIT, the planner would hope to meet enough answers early in a scan of the table.
SELECT set_config('enable_seqscan', 'off', true)

-- name: with_facts
SELECT id FROM ads WHERE facts @@ :path::text::jsonpath LIMIT :most

-- name: place_of
SELECT posted_at AT TIME ZONE 'UTC' FROM ads WHERE id = :id

-- name: find
-- Among the given ads, or else in one window of the ads by date. The walk stops once `enough` have passed.
SELECT a.* FROM (
    SELECT id, row_number() OVER (ORDER BY CASE :order::text
        WHEN 'cheapest' THEN (facts -> 'pri' ->> 0)::float8
        WHEN 'dearest' THEN -(facts -> 'pri' ->> 0)::float8
        WHEN 'latest_year' THEN -(facts -> 'yea' ->> 0)::float8
        WHEN 'largest' THEN -(facts -> 'are' ->> 0)::float8
    END, posted_at DESC, id DESC) AS position
    FROM (
        SELECT id, posted_at, facts FROM (
            (SELECT * FROM ads
             WHERE :ids::bigint[] IS NULL AND posted_at AT TIME ZONE 'UTC' >= :since
               AND (posted_at AT TIME ZONE 'UTC', id + 0) < (:until, :before::bigint)
             ORDER BY posted_at AT TIME ZONE 'UTC' DESC, id + 0 DESC LIMIT :window)
            UNION ALL
            (SELECT * FROM (SELECT * FROM ads WHERE id = ANY (:ids) OFFSET 0) AS given
             WHERE posted_at AT TIME ZONE 'UTC' >= :since AND posted_at AT TIME ZONE 'UTC' < :until)
        ) AS looked_at
        WHERE :state::text IN ('all', CASE WHEN state = 'live' AND expires_at <= :now THEN 'expired' ELSE state END)
          AND :domain::text IN ('', domain)
          AND :source::text IN ('', CASE WHEN sandbox THEN 'simulated' WHEN row_key IS NULL THEN 'texted' ELSE 'imported' END)
          AND (:path::text IS NULL OR facts @@ :path::jsonpath)
          AND (:lowest::bigint IS NULL OR (facts -> 'pri' ->> 0)::float8 >= :lowest)
          AND (:highest::bigint IS NULL OR (facts -> 'pri' ->> 0)::float8 <= :highest)
          AND (:words::text = '' OR array_to_string(texts, ' ') ~* :words)
        LIMIT :enough
    ) AS passed ORDER BY position OFFSET :skipped LIMIT :most
) AS page, LATERAL (SELECT * FROM ads WHERE id = page.id OFFSET 0) AS a
ORDER BY position

-- name: end_of_window
SELECT id FROM ads
WHERE posted_at AT TIME ZONE 'UTC' >= :since AND (posted_at AT TIME ZONE 'UTC', id + 0) < (:until, :before::bigint)
ORDER BY posted_at AT TIME ZONE 'UTC' DESC, id + 0 DESC OFFSET :window::int - 1 LIMIT 1
