-- name: ad
SELECT * FROM ads WHERE id = :id

-- name: reports
SELECT * FROM reports WHERE ad_id = :ad_id ORDER BY reported_at DESC LIMIT 50

-- name: queue
-- Held ads, then reported ones, the longest waiting first. A report on an ad that has ended needs no decision.
SELECT a.*, ARRAY(SELECT kind FROM reports WHERE ad_id = a.id AND NOT settled) AS reports
FROM (
    (SELECT id FROM ads WHERE state = 'held' ORDER BY id LIMIT :most)
    UNION
    (SELECT ad_id FROM reports WHERE NOT settled AND (SELECT state FROM ads WHERE id = ad_id) = 'live'
     ORDER BY reported_at LIMIT :most * 5)
) AS waiting, LATERAL (SELECT * FROM ads WHERE id = waiting.id OFFSET 0) AS a
ORDER BY a.state <> 'held', a.id LIMIT :most

-- name: decisions
-- The latest, of one ad or of all.
SELECT d.*, a.domain, a.details,
       NOT d.undone AND NOT EXISTS (SELECT FROM decisions WHERE ad_id = d.ad_id AND id + 0 > d.id AND NOT undone) AS can_undo
FROM (SELECT * FROM decisions WHERE :ad_id::bigint IS NULL OR ad_id = :ad_id ORDER BY id DESC LIMIT :most) AS d,
     LATERAL (SELECT domain, details FROM ads WHERE id = d.ad_id OFFSET 0) AS a
ORDER BY d.id DESC
