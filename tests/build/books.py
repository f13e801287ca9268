"""Books that need nothing else from a spec."""

from cdsim.build.portfolio.book import BookInputs, build_book


def build_portfolio(spec, curves, discount):
    return build_book(spec, BookInputs(curves, discount)).portfolio
