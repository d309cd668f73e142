-- name: recent_texts
-- Not the commands, whose words the dictionary need not know; but with the ads that came by import, not by message.
SELECT text FROM (SELECT text, outcome FROM messages ORDER BY id DESC LIMIT 2000) AS recent
WHERE outcome IN ('posted', 'repeated', 'amended', 'held', 'exact', 'near', 'none', 'price', 'asked', 'not_understood')
UNION ALL
SELECT texts[1] FROM (SELECT owner, texts, row_key FROM ads ORDER BY id DESC LIMIT 1000) AS recent
WHERE row_key IS NOT NULL OR NOT EXISTS (SELECT FROM people WHERE address = owner)

-- name: latest_lessons
SELECT * FROM lessons ORDER BY id DESC LIMIT 200

-- name: latest_meanings
SELECT * FROM meanings ORDER BY id DESC LIMIT 200

-- name: teach
INSERT INTO lessons (taught_at, operator, phrase, domain, label, entry)
SELECT :now, :operator, :phrase, :domain, :label, :entry
WHERE NOT EXISTS (SELECT FROM lessons WHERE (domain, label, entry) = (:domain, :label, :entry) AND NOT undone)

-- name: undo
UPDATE lessons SET undone = true WHERE id = :id AND NOT undone RETURNING label, entry
