-- name: revisions
-- Each grows with every lesson taught or undone.
SELECT (SELECT count(*) + count(*) FILTER (WHERE undone) FROM lessons) AS lessons,
       (SELECT count(*) + count(*) FILTER (WHERE undone) FROM meanings) AS meanings

-- name: lessons
SELECT domain, label, entry FROM lessons WHERE NOT undone ORDER BY id

-- name: meanings
SELECT phrase, kind FROM meanings WHERE NOT undone ORDER BY id
