-- name: text_of
SELECT text FROM messages WHERE id = :id

-- name: latest_messages
SELECT id, text, outcome, received_at FROM messages ORDER BY id DESC LIMIT 2000

-- name: teach
INSERT INTO meanings (taught_at, operator, phrase, kind) VALUES (:now, :operator, :phrase, :kind)

-- name: undo
UPDATE meanings SET undone = true WHERE id = :id AND NOT undone RETURNING phrase, kind
