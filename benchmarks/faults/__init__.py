"""The fault run: jobs go on while parts are killed, stalled and damaged."""
