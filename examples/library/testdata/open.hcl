rdf "mayTalk" { upsert = [{ from = "10.0.0.3", to = "10.0.0.1", value = true }] }
