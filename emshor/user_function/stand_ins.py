"""What takes the place of Octave's interactive and drawing functions in an unattended run."""

from pathlib import Path

_FUNCTION = "function varargout = {name} (varargin)\n  {body}\nend\n"
_ASKS = "error ('{name} waits for an answer, and nobody is at this Octave: set the value instead');"
_ENDS = "error ('{name} would end Octave before the work is done: remove it');"
_INTERACTIVE = (
    {"pause": ""}
    | dict.fromkeys(["input", "keyboard", "kbhit", "yes_or_no"], _ASKS)
    | dict.fromkeys(["exit", "quit"], _ENDS)
)

# Those that also compute, such as hist and peaks, stay Octave's own and draw through these.
_ONLY_DRAW = """
    figure axes subplot newplot gca gcf cla clf close hold ishold shg drawnow refresh waitbar
    graphics_toolkit print saveas savefig hgsave orient findobj findall linkaxes rotate3d zoom pan
    plot plot3 plotyy semilogx semilogy loglog errorbar polar line patch rectangle fill fill3 area
    stem stem3 scatter scatter3 pie pie3 quiver quiver3 compass feather comet comet3 plotmatrix
    contour contourf contour3 clabel mesh meshc meshz surf surfc surfl surface waterfall ribbon
    slice pcolor trimesh trisurf triplot ezplot ezplot3 ezpolar ezcontour ezcontourf ezmesh ezsurf
    image imagesc imshow colormap colorbar shading hidden light camlight lighting material view
    title xlabel ylabel zlabel legend text annotation grid box daspect pbaspect datetick
    xticks yticks zticks xticklabels yticklabels zticklabels xtickangle ytickangle
"""
# NaN, so that nothing read from a figure can pass for data. Limits keep their length, for indexing.
_UNDRAWN = "varargout(1:nargout) = {{NaN(1, {length})}};"
_LENGTHS = dict.fromkeys(["xlim", "ylim", "zlim", "caxis", "clim"], 2) | {"axis": 6, "get": 4}
_BUILT_IN = "[varargout{1:nargout}] = builtin (mfilename (), varargin{:});"
# builtin would find this very file, where Octave's own is a file too.
_FROM_LIBRARY = """here = mfilename ('fullpath')(1:end - numel (mfilename ()) - 1);
    warning ('off', 'Octave:shadowed-function', 'local');
    rmpath (here);
    unwind_protect
      [varargout{1:nargout}] = feval (mfilename (), varargin{:});
    unwind_protect_cleanup
      addpath (here);
    end_unwind_protect"""
_IS_ROOT = "nargin && isnumeric (varargin{1}) && all (varargin{1} == 0)"
# When a drawing function needs no figure, and how Octave's own is then reached.
_WITHOUT_FIGURE = (
    dict.fromkeys(["get", "set"], (_IS_ROOT, _BUILT_IN))
    | dict.fromkeys(["bar", "barh", "stairs"], ("nargout == 2", _FROM_LIBRARY))
    | {"delete": ("! (nargin && isnumeric (varargin{1}))", _FROM_LIBRARY)}
)


def write_interactive(folder: Path) -> None:
    """oct2py defines some of them as constructors, which only another constructor shadows."""
    for name, body in _INTERACTIVE.items():
        _write(folder / f"@{name}", name, body.format(name=name))


def write_drawing(folder: Path) -> None:
    """As plain functions, so that a user's own grid.m or bar.m still comes first."""
    for name in {*_ONLY_DRAW.split(), *_LENGTHS, *_WITHOUT_FIGURE}:
        body = _UNDRAWN.format(length=_LENGTHS.get(name, 1))
        if name in _WITHOUT_FIGURE:
            condition, call = _WITHOUT_FIGURE[name]
            body = f"if ({condition})\n    {call}\n  else\n    {body}\n  end"
        _write(folder, name, body)


def _write(folder: Path, name: str, body: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.m").write_text(_FUNCTION.format(name=name, body=body))
