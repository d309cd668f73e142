-- name: supply
SELECT CASE WHEN count(*) < :most THEN count(DISTINCT ad_id) ELSE :most END
FROM (SELECT ad_id FROM ad_index WHERE key = ANY (:keys::bigint[]) AND marks & :marks = :marks LIMIT :most) AS live
