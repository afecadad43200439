"""`fesgait calibrate`: lead a therapist through fitting, and write the patient file."""
