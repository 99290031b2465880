BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0003');
CREATE TABLE assessments (
	id VARCHAR(36) NOT NULL, 
	site VARCHAR(100) NOT NULL, 
	created_at DATETIME NOT NULL, 
	key_id VARCHAR(36) NOT NULL, 
	request_id VARCHAR(64), 
	kind VARCHAR(16) NOT NULL, 
	reference VARCHAR(200), 
	device VARCHAR(200), 
	repeat_of VARCHAR(36), 
	idempotency_digest VARCHAR(64), 
	request_digest VARCHAR(64) NOT NULL, 
	status VARCHAR(16) NOT NULL, 
	progress DOUBLE NOT NULL, 
	attempts INTEGER NOT NULL, 
	leased_until DATETIME, 
	finished_at DATETIME, 
	verdict VARCHAR(16), 
	urgent BOOLEAN NOT NULL, 
	needs_review BOOLEAN NOT NULL, 
	has_recording BOOLEAN NOT NULL, 
	file_names JSON NOT NULL, 
	options JSON NOT NULL, 
	read_options JSON NOT NULL, 
	policy JSON NOT NULL, 
	error JSON, 
	result JSON, reviewed BOOLEAN DEFAULT 0 NOT NULL, 
	CONSTRAINT pk_assessments PRIMARY KEY (id), 
	CONSTRAINT uq_assessments_site_idempotency_digest UNIQUE (site, idempotency_digest)
);
INSERT INTO "assessments" VALUES('ee90c71f-24c7-40f7-b301-fa9c28eb6a25','north','2026-12-21 18:41:46.898420','b4d13ba3d09c','7170221c741e40b692d8358b3b5a9074','12-lead','simulated-12-lead',NULL,NULL,'200651a8b2d5912f692db89468a7d47d86a3ed6844f48f1b15f2be1d9c9a7e5e','f0bc8f3e42733f0b9bc418a9b6862e8aa2fe0d20be79e1d0b8ca6400b6fd3681','done',1.0,0,NULL,'2026-12-21 18:41:46.912665','repeat',0,0,1,'[""]','{"reference": "simulated-12-lead"}','{"sampling_rate": null, "unit": null, "leads": null, "fallback_sampling_rate": null, "fallback_unit": null, "prefer": "ecg"}','{"slow_bpm": 35.0, "fast_bpm": 150.0, "patch_slow_bpm": 30.0, "patch_fast_bpm": 200.0, "least_usable": 0.5, "pause_s": 3.0, "fast_broad_s": 5.0, "review_other": false, "max_attempts": 3, "noise_repeat": null, "noise_borderline": null, "aisqa_repeat": null, "aisqa_borderline": null, "af_suspected": null}',NULL,'{"id": "ee90c71f-24c7-40f7-b301-fa9c28eb6a25", "status": "done", "kind": "12-lead", "reference": "simulated-12-lead", "device": null, "repeat_of": null, "created_at": "2026-12-21T18:41:46.898420Z", "verdict": "repeat", "urgent": false, "needs_review": false, "reasons": [{"code": "electrode_interchange", "cause": "RA-LA", "message": "The two arm cables look swapped.", "action": "Put RA on the right arm and LA on the left, then record again.", "electrodes": ["RA", "LA"], "leads": [], "values": {}}], "warnings": [], "recording": {"format": "dicom", "sampling_rate": 100.0, "duration_s": 6.0, "leads": ["I", "II", "V1", "V2", "V3", "V4", "V5", "V6"], "age": null, "sex": null}, "quality": {"acceptable": true, "noise_probability": 0.0004, "aisqa": null, "aisqa_sd": null, "grade": null, "stretches": [], "leads": {"I": {"usable": true, "faults": [], "indices": {"qrs_mv": 0.8592, "noise": 0.0028, "lost": 0.0, "baseline_mv": 0.024, "mains_50_mv": 0.0, "mains_60_mv": 0.0, "kSQI": 19.0869, "pSQI": 0.6504, "basSQI": 0.9505, "qSQI": 1.0}}, "II": {"usable": true, "faults": [], "indices": {"qrs_mv": 0.3042, "noise": 0.1275, "lost": 0.0, "baseline_mv": 0.045, "mains_50_mv": 0.0, "mains_60_mv": 0.0, "kSQI": 18.8228, "pSQI": 0.8058, "basSQI": 0.4935, "qSQI": 1.0}}, "III": {"usable": true, "faults": [], "indices": {"qrs_mv": 1.1343, "noise": 0.002, "lost": 0.0, "baseline_mv": 0.0332, "mains_50_mv": 0.0, "mains_60_mv": 0.0, "kSQI": 20.3404, "pSQI": 0.7003, "basSQI": 0.9543, "qSQI": 1.0}}, "aVR": {"usable": true, "faults": [], "indices": {"qrs_mv": 0.2893, "noise": 0.0462, "lost": 0.0, "baseline_mv": 0.032, "mains_50_mv": 0.0, "mains_60_mv": 0.0, "kSQI": 14.1953, "pSQI": 0.5421, "basSQI": 0.5755, "qSQI": 1.0}}, "aVL": {"usable": true, "faults": [], "indices": {"qrs_mv": 0.9928, "noise": 0.0018, "lost": 0.0, "baseline_mv": 0.0182, "mains_50_mv": 0.0, "mains_60_mv": 0.0, "kSQI": 19.9276, "pSQI": 0.6797, "basSQI": 0.9777, "qSQI": 1.0}}, "aVF": {"usable": true, "faults": [], "indices": {"qrs_mv": 0.7, "noise": 0.0047, "lost": 0.0, "baseline_mv": 0.0377, "mains_50_mv": 0.0, "mains_60_mv": 0.0, "kSQI": 20.6042, "pSQI": 0.7271, "basSQI": 0.8738, "qSQI": 1.0}}, "V1": {"usable": true, "faults": [], "indices": {"qrs_mv": 0.9566, "noise": 0.0036, "lost": 0.0, "baseline_mv": 0.0326, "mains_50_mv": 0.0, "mains_60_mv": 0.0, "kSQI": 18.6832, "pSQI": 0.8951, "basSQI": 0.9375, "qSQI": 1.0}}, "V2": {"usable": true, "faults": [], "indices": {"qrs_mv": 1.6352, "noise": 0.0023, "lost": 0.0, "baseline_mv": 0.0346, "mains_50_mv": 0.0, "mains_60_mv": 0.0, "kSQI": 13.2654, "pSQI": 0.807, "basSQI": 0.9602, "qSQI": 1.0}}, "V3": {"usable": true, "faults": [], "indices": {"qrs_mv": 1.51, "noise": 0.0008, "lost": 0.0, "baseline_mv": 0.0258, "mains_50_mv": 0.0, "mains_60_mv": 0.0, "kSQI": 7.7339, "pSQI": 0.6563, "basSQI": 0.9728, "qSQI": 1.0}}, "V4": {"usable": true, "faults": [], "indices": {"qrs_mv": 1.8702, "noise": 0.0009, "lost": 0.0, "baseline_mv": 0.0303, "mains_50_mv": 0.0, "mains_60_mv": 0.0, "kSQI": 16.4341, "pSQI": 0.6186, "basSQI": 0.9689, "qSQI": 1.0}}, "V5": {"usable": true, "faults": [], "indices": {"qrs_mv": 1.5874, "noise": 0.0013, "lost": 0.0, "baseline_mv": 0.0284, "mains_50_mv": 0.0, "mains_60_mv": 0.0, "kSQI": 22.375, "pSQI": 0.6439, "basSQI": 0.9738, "qSQI": 1.0}}, "V6": {"usable": true, "faults": [], "indices": {"qrs_mv": 1.1436, "noise": 0.0016, "lost": 0.0, "baseline_mv": 0.0218, "mains_50_mv": 0.0, "mains_60_mv": 0.0, "kSQI": 23.224, "pSQI": 0.6637, "basSQI": 0.967, "qSQI": 1.0}}}}, "interchange": {"finding": "RA-LA", "probability": 0.9994}, "rhythm": {"finding": "normal", "heart_rate_bpm": 77.9, "probabilities": {"normal": 0.9362, "af": 0.0002, "other": 0.0636}, "evidence": ["A P wave precedes the beats.", "The beats come regularly.", "The outline of the typical beat fits this finding."]}, "timeline": null, "models": {"beats": "1.0.0", "noise": "1.0.0", "faults": "1.0.0", "interchange": "1.0.0", "rhythm": "1.0.0"}, "review": null}',0);
INSERT INTO "assessments" VALUES('e3499e40-f752-4ab9-91ed-d4ff4fc8079b','north','2026-12-21 18:41:47.072925','b4d13ba3d09c','a42126dd46504b5aac56482eb0c3594f','stick','simulated-stick','pharmacy',NULL,NULL,'a4ae0496f2a22ab85f07619bc82ed76e45051c1cc950b285ce6a66b87f522280','done',1.0,0,NULL,'2026-12-21 18:41:47.075377','review',0,1,1,'[""]','{"reference": "simulated-stick", "device": "pharmacy"}','{"sampling_rate": null, "unit": null, "leads": null, "fallback_sampling_rate": 100.0, "fallback_unit": "uV", "prefer": "ecg"}','{"slow_bpm": 35.0, "fast_bpm": 150.0, "patch_slow_bpm": 30.0, "patch_fast_bpm": 200.0, "least_usable": 0.5, "pause_s": 3.0, "fast_broad_s": 5.0, "review_other": false, "max_attempts": 3, "noise_repeat": null, "noise_borderline": null, "aisqa_repeat": null, "aisqa_borderline": null, "af_suspected": null}',NULL,'{"id": "e3499e40-f752-4ab9-91ed-d4ff4fc8079b", "status": "done", "kind": "stick", "reference": "simulated-stick", "device": "pharmacy", "repeat_of": null, "created_at": "2026-12-21T18:41:47.072925Z", "verdict": "review", "urgent": false, "needs_review": true, "reasons": [{"code": "af_suspected", "cause": "brief", "message": "The rhythm looks like atrial fibrillation or flutter, but in under 30 s of usable signal, so it needs confirming.", "action": "Have a clinician read this recording, and confirm it with a longer one or a 12-lead ECG.", "electrodes": [], "leads": [], "values": {}}], "warnings": [], "recording": {"format": "json", "sampling_rate": 100.0, "duration_s": 12.0, "leads": ["I"], "age": null, "sex": null}, "quality": {"acceptable": true, "noise_probability": 0.0004, "aisqa": 0.122, "aisqa_sd": 0.703, "grade": "excellent", "stretches": [{"start_s": 0.0, "end_s": 12.0}], "leads": {"I": {"usable": true, "faults": [], "indices": {"qrs_mv": 0.8758, "noise": 0.0059, "lost": 0.0, "baseline_mv": 0.0353, "mains_50_mv": 0.0, "mains_60_mv": 0.0, "kSQI": 16.5815, "pSQI": 0.6288, "basSQI": 0.9278, "qSQI": 1.0, "polarity": 1.0}}}}, "interchange": {"finding": "not_checked", "probability": null}, "rhythm": {"finding": "af", "heart_rate_bpm": 87.0, "probabilities": {"normal": 0.0008, "af": 0.9828, "other": 0.0164}, "evidence": ["The beats come irregularly: one interval typically differs from the next by 15%.", "No repeating P wave can be seen.", "Some beats come early."]}, "timeline": null, "models": {"beats": "1.0.0", "aisqa": "1.0.0", "faults": "1.0.0", "rhythm": "1.0.0"}, "review": {"decision": "refer", "grade": "good", "interchange": null, "rhythm": "af", "note": "Simulated: \u00e0 revoir", "revision": 1, "key_id": "b4d13ba3d09c", "reviewer": "cart-2", "created_at": "2026-12-21T18:41:50.174996Z"}}',1);
INSERT INTO "assessments" VALUES('92922c37-c87d-4cae-932d-90de3ad3b56c','north','2026-12-21 18:41:47.220606','b4d13ba3d09c','8731062cf58a430ea3192f6ef1ff3ca0','patch','simulated-patch','pharmacy',NULL,NULL,'995a0d76cd999c76bd531ccdcfe08e32cc1692208766956fab9e1b1ad7d5febd','done',1.0,0,NULL,'2026-12-21 18:41:47.222942','accept',0,0,1,'[""]','{"reference": "simulated-patch", "device": "pharmacy"}','{"sampling_rate": null, "unit": null, "leads": null, "fallback_sampling_rate": 100.0, "fallback_unit": "uV", "prefer": "ecg"}','{"slow_bpm": 35.0, "fast_bpm": 150.0, "patch_slow_bpm": 30.0, "patch_fast_bpm": 200.0, "least_usable": 0.5, "pause_s": 3.0, "fast_broad_s": 5.0, "review_other": false, "max_attempts": 3, "noise_repeat": null, "noise_borderline": null, "aisqa_repeat": null, "aisqa_borderline": null, "af_suspected": null}',NULL,'{"id": "92922c37-c87d-4cae-932d-90de3ad3b56c", "status": "done", "kind": "patch", "reference": "simulated-patch", "device": "pharmacy", "repeat_of": null, "created_at": "2026-12-21T18:41:47.220606Z", "verdict": "accept", "urgent": false, "needs_review": false, "reasons": [], "warnings": [], "recording": {"format": "json", "sampling_rate": 100.0, "duration_s": 12.0, "leads": ["I"], "age": null, "sex": null}, "quality": {"acceptable": true, "noise_probability": 0.0, "aisqa": null, "aisqa_sd": null, "grade": null, "stretches": [], "leads": {"I": {"usable": true, "faults": [], "indices": {"usable_fraction": 1.0, "lost": 0.0}}}}, "interchange": {"finding": "not_checked", "probability": null}, "rhythm": {"finding": "normal", "heart_rate_bpm": 78.0, "probabilities": {"normal": 0.9647, "af": 0.0001, "other": 0.0352}, "evidence": ["A P wave precedes the beats.", "The beats come regularly.", "The outline of the typical beat fits this finding."]}, "timeline": {"usable_fraction": 1.0, "af_burden": 0.0, "episodes": [], "unusable": [], "longest_episode_s": 0.0, "lowest_rate_bpm": 78.0, "highest_rate_bpm": 78.0, "pauses": [], "fast_broad": [], "hours": [{"start_s": 0.0, "usable_fraction": 1.0, "af_burden": 0.0, "heart_rate_bpm": 78.0}], "activities": [], "detectors": {}}, "models": {"beats": "1.0.0", "rhythm": "1.0.0"}, "review": null}',0);
INSERT INTO "assessments" VALUES('04c2a487-a795-44bd-8c35-3b6fe0e4fc75','north','2026-12-21 18:41:49.868270','b4d13ba3d09c','493fb18cdfae402dae950ed1fd895e06','pulse','simulated-pulse',NULL,NULL,NULL,'6ea03b737c2f01b1221249f5d38ccf5557db549f4832fb57fe1243ef14d7390a','done',1.0,0,NULL,'2026-12-21 18:41:49.870259','accept',0,0,1,'[""]','{"reference": "simulated-pulse"}','{"sampling_rate": null, "unit": null, "leads": null, "fallback_sampling_rate": null, "fallback_unit": null, "prefer": "pulse"}','{"slow_bpm": 35.0, "fast_bpm": 150.0, "patch_slow_bpm": 30.0, "patch_fast_bpm": 200.0, "least_usable": 0.5, "pause_s": 3.0, "fast_broad_s": 5.0, "review_other": false, "max_attempts": 3, "noise_repeat": null, "noise_borderline": null, "aisqa_repeat": null, "aisqa_borderline": null, "af_suspected": null}',NULL,'{"id": "04c2a487-a795-44bd-8c35-3b6fe0e4fc75", "status": "done", "kind": "pulse", "reference": "simulated-pulse", "device": null, "repeat_of": null, "created_at": "2026-12-21T18:41:49.868270Z", "verdict": "accept", "urgent": false, "needs_review": false, "reasons": [], "warnings": ["The pulse lasts under 5 minutes. It was judged as one period, which is less sure."], "recording": {"format": "json", "sampling_rate": null, "duration_s": 48.84, "leads": [], "age": null, "sex": null}, "quality": {"acceptable": true, "noise_probability": 0.0, "aisqa": null, "aisqa_sd": null, "grade": null, "stretches": [], "leads": {}}, "interchange": {"finding": "not_checked", "probability": null}, "rhythm": {"finding": "normal", "heart_rate_bpm": 73.7, "probabilities": {"normal": 0.9871, "af": 0.0067, "other": 0.0062}, "evidence": ["The beats come regularly.", "The rate is 74 a minute."]}, "timeline": {"usable_fraction": 1.0, "af_burden": 0.0, "episodes": [], "unusable": [], "longest_episode_s": 0.0, "lowest_rate_bpm": 73.7, "highest_rate_bpm": 73.7, "pauses": [], "fast_broad": [], "hours": [{"start_s": 0.0, "usable_fraction": 1.0, "af_burden": 0.0, "heart_rate_bpm": 73.7}], "activities": [], "detectors": {"nrmssd": 0.0, "petrenas": 0.0, "cpc_neighbour": 0.0, "cpc_classifier": 0.0}}, "models": {"pulse": "1.0.0"}, "review": null}',0);
INSERT INTO "assessments" VALUES('fb06abd2-fdcd-40bb-ad29-2aad217722fa','north','2026-12-21 18:41:50.048418','b4d13ba3d09c','a82a5d74453e47c393f6826ea6430c6d','stick','simulated-job','pharmacy',NULL,NULL,'a0745f8b6e20700a44584d285a3a59dee35c1b741d98c4ce033583e1481e1f02','queued',0.0,0,NULL,NULL,NULL,0,0,1,'[""]','{"reference": "simulated-job", "device": "pharmacy"}','{"sampling_rate": null, "unit": null, "leads": null, "fallback_sampling_rate": 100.0, "fallback_unit": "uV", "prefer": "ecg"}','{"slow_bpm": 35.0, "fast_bpm": 150.0, "patch_slow_bpm": 30.0, "patch_fast_bpm": 200.0, "least_usable": 0.5, "pause_s": 3.0, "fast_broad_s": 5.0, "review_other": false, "max_attempts": 3, "noise_repeat": null, "noise_borderline": null, "aisqa_repeat": null, "aisqa_borderline": null, "af_suspected": null}',NULL,NULL,0);
CREATE TABLE audit (
	id VARCHAR(36) NOT NULL, 
	site VARCHAR(100) NOT NULL, 
	created_at DATETIME NOT NULL, 
	key_id VARCHAR(36) NOT NULL, 
	action VARCHAR(16) NOT NULL, 
	assessment_id VARCHAR(36) NOT NULL, 
	request_id VARCHAR(64), 
	CONSTRAINT pk_audit PRIMARY KEY (id)
);
INSERT INTO "audit" VALUES('42adbe3d-ff02-4634-82a2-6b37159aa0a4','north','2026-12-21 18:41:46.911640','b4d13ba3d09c','submit','ee90c71f-24c7-40f7-b301-fa9c28eb6a25','7170221c741e40b692d8358b3b5a9074');
INSERT INTO "audit" VALUES('2cb1f25a-702b-4ac1-8e61-82a3b8c9e873','north','2026-12-21 18:41:47.074878','b4d13ba3d09c','submit','e3499e40-f752-4ab9-91ed-d4ff4fc8079b','a42126dd46504b5aac56482eb0c3594f');
INSERT INTO "audit" VALUES('aa05a0b5-bc21-4307-8616-557b5bd84fb5','north','2026-12-21 18:41:47.222316','b4d13ba3d09c','submit','92922c37-c87d-4cae-932d-90de3ad3b56c','8731062cf58a430ea3192f6ef1ff3ca0');
INSERT INTO "audit" VALUES('0bef7ffe-0f0e-4795-9515-390c7c3f354e','north','2026-12-21 18:41:49.869843','b4d13ba3d09c','submit','04c2a487-a795-44bd-8c35-3b6fe0e4fc75','493fb18cdfae402dae950ed1fd895e06');
INSERT INTO "audit" VALUES('f5d0dcd7-71f7-4cee-90ce-9cacc20c2f3a','north','2026-12-21 18:41:50.049981','b4d13ba3d09c','submit','fb06abd2-fdcd-40bb-ad29-2aad217722fa','a82a5d74453e47c393f6826ea6430c6d');
INSERT INTO "audit" VALUES('bed557ca-c559-42c7-9025-2690a468b524','north','2026-12-21 18:41:50.188078','b4d13ba3d09c','review','e3499e40-f752-4ab9-91ed-d4ff4fc8079b','7061a328969445be81bd92fdccb4564e');
CREATE TABLE beats (
	assessment_id VARCHAR(36) NOT NULL, 
	times_s BLOB NOT NULL, 
	CONSTRAINT pk_beats PRIMARY KEY (assessment_id), 
	CONSTRAINT fk_beats_assessment_id FOREIGN KEY(assessment_id) REFERENCES assessments (id) ON DELETE CASCADE
);
INSERT INTO "beats" VALUES('ee90c71f-24c7-40f7-b301-fa9c28eb6a25',X'C74B37894160E53F0AD7A3703D0AF73FC3F5285C8FC201400000000000000840BE9F1A2FDD240E407F6ABC7493181240F4FDD478E9261540');
INSERT INTO "beats" VALUES('e3499e40-f752-4ab9-91ed-d4ff4fc8079b',X'B81E85EB51B8DE3F3F355EBA490CF23F1D5A643BDF4F0140E7FBA9F1D24D06405C8FC2F5285C0B400AD7A3703D0A0F40EE7C3F355EBA114052B81E85EB5114402FDD240681951740A69BC420B0721A40F6285C8FC2F51C40F2D24D6210582040FA7E6ABC749321404C37894160E5224075931804560E24407B14AE47E17A2540D578E92631082740');
INSERT INTO "beats" VALUES('92922c37-c87d-4cae-932d-90de3ad3b56c',X'CFF753E3A59BE43F0E2DB29DEFA7F63FC520B07268910140022B8716D9CE0740C1CAA145B6F30D406ABC749318041240DF4F8D976E121540931804560E2D184048E17A14AE471B40BC74931804561E400E2DB29DEFA72040C976BE9F1A2F224023DBF97E6ABC23407D3F355EBA4925406DE7FBA9F1D22640');
INSERT INTO "beats" VALUES('04c2a487-a795-44bd-8c35-3b6fe0e4fc75',X'00000000000000009A9999999999E93F83C0CAA145B6F93F91ED7C3F355E0340560E2DB29DEF094048E17A14AE4710407B14AE47E17A13406891ED7C3FB51640105839B4C8F61940736891ED7C3F1D4048E17A14AE472040E17A14AE47E121405839B4C8767E2340AC1C5A643B1F2540DD24068195C32640EC51B81E856B284085EB51B81E052A40FCA9F1D24DA22B40508D976E12432D408195438B6CE72E4048E17A14AE47304014AE47E17A143140508D976E12E33140FA7E6ABC74B332401283C0CAA18533409A999999995934406666666666263540A245B6F3FDF435404C37894160C53640643BDF4F8D973740EC51B81E856B3840B81E85EB51383940F4FDD478E9063A409EEFA7C64BD73A40B6F3FDD478A93B403D0AD7A3707D3C400AD7A3703D4A3D4046B6F3FDD4183E40F0A7C64B37E93E4008AC1C5A64BB3F4048E17A14AE474040AE47E17A14AE40404C3789416015414021B07268917D41402DB29DEFA7E64140713D0AD7A3504240D7A3703D0AB7424075931804561E43404A0C022B87864340560E2DB29DEF43409A999999995944400000000000C044409EEFA7C64B274540736891ED7C8F45407F6ABC7493F84540C3F5285C8F624640295C8FC2F5C84640C74B3789413047409CC420B072984740A8C64B3789014840EC51B81E856B4840');
CREATE TABLE carts (
	id VARCHAR(36) NOT NULL, 
	site VARCHAR(100) NOT NULL, 
	created_at DATETIME NOT NULL, 
	ae_title VARCHAR(16) NOT NULL, 
	network VARCHAR(64) NOT NULL, 
	CONSTRAINT pk_carts PRIMARY KEY (id), 
	CONSTRAINT uq_carts_ae_title_network UNIQUE (ae_title, network)
);
CREATE TABLE deliveries (
	id VARCHAR(36) NOT NULL, 
	site VARCHAR(100) NOT NULL, 
	created_at DATETIME NOT NULL, 
	destination_id VARCHAR(36) NOT NULL, 
	assessment_id VARCHAR(36) NOT NULL, 
	event VARCHAR(32) NOT NULL, 
	status VARCHAR(16) NOT NULL, 
	attempts INTEGER NOT NULL, 
	due_at DATETIME NOT NULL, 
	last_error VARCHAR, 
	CONSTRAINT pk_deliveries PRIMARY KEY (id), 
	CONSTRAINT fk_deliveries_assessment_id FOREIGN KEY(assessment_id) REFERENCES assessments (id) ON DELETE CASCADE, 
	CONSTRAINT fk_deliveries_destination_id FOREIGN KEY(destination_id) REFERENCES destinations (id) ON DELETE CASCADE
);
INSERT INTO "deliveries" VALUES('68ff7f1c-b51d-4588-80c6-adfc39b1df76','north','2026-12-21 18:41:46.935344','c70dcd0e-5192-4c6a-8723-8d2b3fc96c7d','ee90c71f-24c7-40f7-b301-fa9c28eb6a25','assessment.done','pending',0,'2026-12-21 18:41:46.935354',NULL);
INSERT INTO "deliveries" VALUES('6af9c446-336e-4d28-a269-0e3229c8ca2b','north','2026-12-21 18:41:47.084735','c70dcd0e-5192-4c6a-8723-8d2b3fc96c7d','e3499e40-f752-4ab9-91ed-d4ff4fc8079b','assessment.done','pending',0,'2026-12-21 18:41:47.084747',NULL);
INSERT INTO "deliveries" VALUES('2656060c-3561-4e1d-b122-fcfd7e76499b','north','2026-12-21 18:41:47.232396','c70dcd0e-5192-4c6a-8723-8d2b3fc96c7d','92922c37-c87d-4cae-932d-90de3ad3b56c','assessment.done','pending',0,'2026-12-21 18:41:47.232406',NULL);
INSERT INTO "deliveries" VALUES('02809f11-8b59-49a3-9f2e-3a2c7b87b05d','north','2026-12-21 18:41:49.896213','c70dcd0e-5192-4c6a-8723-8d2b3fc96c7d','04c2a487-a795-44bd-8c35-3b6fe0e4fc75','assessment.done','pending',0,'2026-12-21 18:41:49.896224',NULL);
INSERT INTO "deliveries" VALUES('41818bec-ee88-4902-924f-148427d405fd','north','2026-12-21 18:41:50.189738','c70dcd0e-5192-4c6a-8723-8d2b3fc96c7d','e3499e40-f752-4ab9-91ed-d4ff4fc8079b','assessment.reviewed','pending',0,'2026-12-21 18:41:50.189747',NULL);
CREATE TABLE destinations (
	id VARCHAR(36) NOT NULL, 
	site VARCHAR(100) NOT NULL, 
	created_at DATETIME NOT NULL, 
	url VARCHAR NOT NULL, 
	secret VARCHAR NOT NULL, 
	is_paused BOOLEAN NOT NULL, protocol VARCHAR(16) DEFAULT 'webhook' NOT NULL, options JSON, 
	CONSTRAINT pk_destinations PRIMARY KEY (id)
);
INSERT INTO "destinations" VALUES('c70dcd0e-5192-4c6a-8723-8d2b3fc96c7d','north','2026-12-21 18:41:42.121071','https://ehr.example/ecg','whsec_AAAA',0,'webhook',NULL);
CREATE TABLE identifiers (
	assessment_id VARCHAR(36) NOT NULL, 
	patient_id VARCHAR(200), 
	patient_issuer VARCHAR(200), 
	patient_name VARCHAR(200), 
	accession_number VARCHAR(200), 
	study_uid VARCHAR(200), 
	recorded_at VARCHAR(200), 
	fhir_subject VARCHAR(200), 
	fhir_orders JSON NOT NULL, 
	CONSTRAINT pk_identifiers PRIMARY KEY (assessment_id), 
	CONSTRAINT fk_identifiers_assessment_id FOREIGN KEY(assessment_id) REFERENCES assessments (id) ON DELETE CASCADE
);
INSERT INTO "identifiers" VALUES('ee90c71f-24c7-40f7-b301-fa9c28eb6a25','SIM-1',NULL,'Simulated^Heart','A-1',NULL,NULL,NULL,'[]');
CREATE TABLE keys (
	id VARCHAR(36) NOT NULL, 
	site VARCHAR(100) NOT NULL, 
	created_at DATETIME NOT NULL, 
	digest VARCHAR(64) NOT NULL, 
	role VARCHAR(16) NOT NULL, 
	label VARCHAR(200) NOT NULL, 
	revoked_at DATETIME, 
	rate_per_minute INTEGER, 
	booked_until_s DOUBLE NOT NULL, 
	CONSTRAINT pk_keys PRIMARY KEY (id), 
	CONSTRAINT uq_keys_digest UNIQUE (digest)
);
INSERT INTO "keys" VALUES('b4d13ba3d09c','north','2026-12-21 18:41:35.111308','4d227225a9e07496a1bf8a22396cc11ae171bc2a537333e6e776c9cffc1e3131','admin','cart-2',NULL,6000,0.0);
CREATE TABLE reviews (
	assessment_id VARCHAR(36) NOT NULL, 
	revision INTEGER NOT NULL, 
	is_current BOOLEAN NOT NULL, 
	content JSON NOT NULL, 
	agrees_on_quality BOOLEAN, 
	agrees_on_interchange BOOLEAN, 
	agrees_on_rhythm BOOLEAN, 
	CONSTRAINT pk_reviews PRIMARY KEY (assessment_id, revision), 
	CONSTRAINT fk_reviews_assessment_id FOREIGN KEY(assessment_id) REFERENCES assessments (id) ON DELETE CASCADE
);
INSERT INTO "reviews" VALUES('e3499e40-f752-4ab9-91ed-d4ff4fc8079b',1,1,'{"decision": "refer", "grade": "good", "interchange": null, "rhythm": "af", "note": "Simulated: \u00e0 revoir", "revision": 1, "key_id": "b4d13ba3d09c", "reviewer": "cart-2", "created_at": "2026-12-21T18:41:50.174996Z"}',1,NULL,1);
CREATE TABLE sign_ins (
	digest VARCHAR(64) NOT NULL, 
	key_id VARCHAR(36) NOT NULL, 
	seal VARCHAR(64), 
	expires_at DATETIME NOT NULL, 
	CONSTRAINT pk_sign_ins PRIMARY KEY (digest)
);
CREATE TABLE sites (
	name VARCHAR(100) NOT NULL, 
	policy JSON NOT NULL, 
	retention_days DOUBLE, keep_names BOOLEAN DEFAULT 0 NOT NULL, 
	CONSTRAINT pk_sites PRIMARY KEY (name)
);
INSERT INTO "sites" VALUES('default','{}',NULL,0);
INSERT INTO "sites" VALUES('north','{"slow_bpm": 35.0}',36500.0,1);
CREATE TABLE strays (
	id VARCHAR(36) NOT NULL, 
	due_at DATETIME NOT NULL, 
	CONSTRAINT pk_strays PRIMARY KEY (id)
);
CREATE TABLE tallies (
	site VARCHAR(100) NOT NULL, 
	day DATE NOT NULL, 
	key_id VARCHAR(36) NOT NULL, 
	device VARCHAR(200) NOT NULL, 
	measure VARCHAR(16) NOT NULL, 
	name VARCHAR(32) NOT NULL, 
	count INTEGER NOT NULL, 
	CONSTRAINT pk_tallies PRIMARY KEY (site, day, key_id, device, measure, name)
);
INSERT INTO "tallies" VALUES('north','2026-12-21','b4d13ba3d09c','','cause','electrode_interchange',1);
INSERT INTO "tallies" VALUES('north','2026-12-21','b4d13ba3d09c','','electrode','LA',1);
INSERT INTO "tallies" VALUES('north','2026-12-21','b4d13ba3d09c','','electrode','RA',1);
INSERT INTO "tallies" VALUES('north','2026-12-21','b4d13ba3d09c','','verdict','repeat',1);
INSERT INTO "tallies" VALUES('north','2026-12-21','b4d13ba3d09c','pharmacy','verdict','review',1);
INSERT INTO "tallies" VALUES('north','2026-12-21','b4d13ba3d09c','pharmacy','verdict','accept',1);
INSERT INTO "tallies" VALUES('north','2026-12-21','b4d13ba3d09c','','verdict','accept',1);
CREATE TABLE totals (
	kind VARCHAR(16) NOT NULL, 
	outcome VARCHAR(16) NOT NULL, 
	count BIGINT NOT NULL, 
	CONSTRAINT pk_totals PRIMARY KEY (kind, outcome)
);
INSERT INTO "totals" VALUES('12-lead','repeat',1);
INSERT INTO "totals" VALUES('stick','review',1);
INSERT INTO "totals" VALUES('patch','accept',1);
INSERT INTO "totals" VALUES('pulse','accept',1);
CREATE INDEX ix_assessments_site_created_at_id ON assessments (site, created_at, id);
CREATE INDEX ix_assessments_site_has_recording_created_at ON assessments (site, has_recording, created_at);
CREATE INDEX ix_assessments_site_kind_created_at_id ON assessments (site, kind, created_at, id);
CREATE INDEX ix_assessments_site_needs_review_created_at_id ON assessments (site, needs_review, created_at, id);
CREATE INDEX ix_assessments_site_reference_created_at_id ON assessments (site, reference, created_at, id);
CREATE INDEX ix_assessments_site_status_created_at_id ON assessments (site, status, created_at, id);
CREATE INDEX ix_assessments_site_verdict_created_at_id ON assessments (site, verdict, created_at, id);
CREATE INDEX ix_assessments_status_created_at ON assessments (status, created_at);
CREATE INDEX ix_audit_site_action_created_at_id ON audit (site, action, created_at, id);
CREATE INDEX ix_audit_site_assessment_id_created_at_id ON audit (site, assessment_id, created_at, id);
CREATE INDEX ix_audit_site_created_at_id ON audit (site, created_at, id);
CREATE INDEX ix_audit_site_key_id_created_at_id ON audit (site, key_id, created_at, id);
CREATE INDEX ix_destinations_site_created_at_id ON destinations (site, created_at, id);
CREATE INDEX ix_strays_due_at ON strays (due_at);
CREATE INDEX ix_deliveries_assessment_id ON deliveries (assessment_id);
CREATE INDEX ix_deliveries_destination_id_status_due_at ON deliveries (destination_id, status, due_at);
CREATE INDEX ix_deliveries_site_created_at_id ON deliveries (site, created_at, id);
CREATE INDEX ix_deliveries_site_status_created_at_id ON deliveries (site, status, created_at, id);
CREATE INDEX ix_identifiers_patient_id ON identifiers (patient_id);
CREATE INDEX ix_identifiers_accession_number ON identifiers (accession_number);
CREATE INDEX ix_identifiers_study_uid ON identifiers (study_uid);
CREATE INDEX ix_assessments_queue ON assessments (site, reviewed, needs_review, urgent, created_at);
CREATE INDEX ix_sign_ins_expires_at ON sign_ins (expires_at);
COMMIT;
