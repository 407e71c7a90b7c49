using GpuSurv.Runtime.Jobs;

namespace GpuSurv.IO;

/// <summary>
/// Decides which files in a folder a run may replace or remove: those that GpuSurv wrote and nobody has changed since,
/// and never an input. A result file needs nothing from its writer for this, since the <see cref="Manifest"/> records
/// whatever is written.
/// </summary>
/// <param name="folder">Where the results go.</param>
/// <param name="flag">What the user can give to replace other files too.</param>
internal sealed class FolderGuard(string folder, string flag)
{
    public string Folder => folder;

    /// <summary>
    /// Whether files that are not ours may be replaced. Even then they are not removed, and inputs are not replaced.
    /// </summary>
    public bool Overwrite { get; init; }

    /// <summary>The files that the run reads.</summary>
    public IReadOnlyList<string> Inputs { get; init; } = [];

    /// <summary>Tells from its path whether a file that the manifest does not list is ours.</summary>
    public Func<string, bool> Recognises { get; init; } = ReleasedResults.IsResult;

    /// <summary>
    /// Whether a manifest is begun where there is none. A program that saves one file does not expect a second.
    /// </summary>
    public bool BeginsManifest { get; init; } = true;

    /// <summary>Whether a file that is open elsewhere cannot be replaced, as on Windows.</summary>
    public bool SharingIsEnforced { get; init; } = Sharing.IsEnforced;

    public bool IsInput(string name)
    {
        string path = Path.Combine(folder, name);
        return File.Exists(path) && Inputs.Any(input => FileIdentity.Same(input, path));
    }

    /// <summary>Throws unless all the files may be written.</summary>
    public void Require(IEnumerable<string> names)
    {
        string[] present = [.. names.Distinct().Where(name => File.Exists(Path.Combine(folder, name)))];
        if (Array.Find(present, IsInput) is { } input)
        {
            throw new InputException(
                $"{Path.Combine(folder, input)} is an input, and a result of that name would replace it. "
                    + "Choose another folder."
            );
        }
        RequireClosed(present);
        if (Overwrite || present.Length == 0)
            return;
        var manifest = new Manifest(folder);
        string[] objections = [.. present.Select(name => Objection(name, manifest)).OfType<string>()];
        if (objections.Length == 0)
            return;
        string them = objections.Length == 1 ? "it" : "them";
        throw new InputException(
            $"{string.Join(" ", objections)} Nothing was written. "
                + $"Move {them}, write elsewhere, or give {flag} to replace {them}."
        );
    }

    /// <summary>
    /// Throws if a file is held by another program. Finding that out halfway through the renames would mix old results
    /// with new.
    /// </summary>
    public void RequireClosed(IEnumerable<string> names)
    {
        if (!SharingIsEnforced)
            return;
        foreach (string path in names.Select(name => Path.Combine(folder, name)))
        {
            if (new FileInfo(path) is not { Exists: true, LinkTarget: null })
                continue;
            try
            {
                Sharing.Retry(() =>
                    File.OpenHandle(path, FileMode.Open, FileAccess.ReadWrite, FileShare.None).Dispose()
                );
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                throw new InputException(
                    $"{path} is open in another program, or is read-only, so it cannot be replaced. "
                        + "Close it, or write elsewhere.",
                    error
                );
            }
        }
    }

    /// <summary>Those of the files that an earlier run left, and that may go.</summary>
    public string[] Removable(IEnumerable<string> names)
    {
        var manifest = new Manifest(folder);
        return
        [
            .. names
                .Distinct()
                .Where(name => new FileInfo(Path.Combine(folder, name)) is { Exists: true, Length: > 0 })
                .Where(name => !IsInput(name) && Objection(name, manifest) is null),
        ];
    }

    private string? Objection(string name, Manifest manifest)
    {
        string path = Path.Combine(folder, name);
        var file = new FileInfo(path);
        if (file.LinkTarget is not null)
            return $"{path} is a link, which GpuSurv did not make.";

        // An empty file holds nothing to lose. A shell's ">" and Path.GetTempFileName make one before we start.
        if (file.Length == 0)
            return null;
        try
        {
            if (manifest.Lists(name))
            {
                return manifest.Lists(name, FileIdentity.Fingerprint(path))
                    ? null
                    : $"{path} has been changed since GpuSurv wrote it.";
            }
            return Recognises(path) ? null : $"{path} was not written by GpuSurv, or has been changed since.";
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return $"{path} cannot be read, so it may not be a result of GpuSurv's.";
        }
    }
}
