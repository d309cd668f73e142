-- name: lock_ad
-- So that two reports that come together are counted one after the other.
SELECT sandbox FROM ads WHERE id = :ad_id FOR NO KEY UPDATE

-- name: report
INSERT INTO reports (ad_id, reporter, kind, reported_at) VALUES (:ad_id, :reporter, :kind, :now)
ON CONFLICT DO NOTHING RETURNING true

-- name: open_reports
SELECT kind FROM (SELECT kind, settled FROM reports WHERE ad_id = :ad_id OFFSET 0) AS made WHERE NOT settled

-- name: withdraw_report
DELETE FROM reports WHERE ad_id = :ad_id AND reporter || '' = :reporter

-- name: hold
UPDATE ads SET state = 'held', review_reason = :reason
WHERE id = ANY (:ids::bigint[]) AND state || '' = 'live' RETURNING id

-- name: remove
UPDATE ads SET state = 'removed', review_reason = :reason, expires_at = :now
WHERE id = ANY (:ids::bigint[]) AND state IN ('live', 'held', 'expired') RETURNING id

-- name: release
WITH released AS (
    UPDATE ads SET state = 'live', review_reason = NULL, expires_at = :until, reminded = false
    WHERE id = ANY (:ids::bigint[]) AND state || '' IN ('held', 'removed') RETURNING id
)
INSERT INTO unswept (ad_id) SELECT id FROM released RETURNING ad_id

-- name: purge_reports
-- Reads the whole table, which retention keeps small.
DELETE FROM reports WHERE reported_at < :before

-- name: erase_reports
DELETE FROM reports WHERE reporter = :reporter
