"""What the patient senses and does with their own strength, and the staff around them."""
