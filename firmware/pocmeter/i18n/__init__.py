"""In which language?"""
