"""The physics: anatomy, forward dynamics, stimulated muscles and the splinted hand."""
