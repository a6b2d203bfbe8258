"""The paper's algorithms: how they spread over workers, grow with p, and fare with each reducer."""
