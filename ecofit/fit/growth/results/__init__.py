"""What a maximum-likelihood fit gives back."""
