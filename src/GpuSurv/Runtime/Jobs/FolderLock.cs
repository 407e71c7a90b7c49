namespace GpuSurv.Runtime.Jobs;

/// <summary>
/// Keeps other runs out of a folder. The system releases it when the process ends, however that happens.
/// </summary>
internal sealed class FolderLock : IDisposable
{
    private readonly string[] created;
    private FileStream? file;

    /// <param name="folder">Created if need be, and then removed again if it stays empty.</param>
    /// <param name="shared">Lets in other shared holders, as the shards of one job are.</param>
    public FolderLock(string folder, bool shared)
    {
        created = shared ? [] : [.. MissingFolders(folder)];
        Directory.CreateDirectory(folder);
        string name = Path.Combine(folder, ".gpusurv-lock");
        try
        {
            // On Windows the last holder's file cannot be opened until its deletion has gone through.
            Sharing.Retry(() => file = Open(name, shared));
        }
        catch (IOException error) when (File.Exists(name))
        {
            throw new InputException(
                $"Another run is using the folder {folder}. Wait for it to end, or choose another folder.",
                error
            );
        }

        // A process that is ended in the middle of a long step should not leave the file behind.
        AppDomain.CurrentDomain.ProcessExit += Release;
    }

    public void Dispose()
    {
        AppDomain.CurrentDomain.ProcessExit -= Release;
        file?.Dispose();
        foreach (string path in created.TakeWhile(IsEmptyFolder))
            Sharing.Tidy(() => Directory.Delete(path));
    }

    /// <summary>A folder and its parents, innermost first, as far as they do not exist.</summary>
    private static IEnumerable<string> MissingFolders(string folder)
    {
        string? path = Path.TrimEndingDirectorySeparator(Path.GetFullPath(folder));
        while (path is not null && !Path.Exists(path))
        {
            yield return path;
            path = Path.GetDirectoryName(path);
        }
    }

    private static FileStream Open(string name, bool shared) =>
        shared
            ? new(name, FileMode.OpenOrCreate, FileAccess.Read, FileShare.Read)
            : new(
                name,
                FileMode.OpenOrCreate,
                FileAccess.ReadWrite,
                FileShare.None,
                bufferSize: 0,
                FileOptions.DeleteOnClose
            );

    private static bool IsEmptyFolder(string path) =>
        Directory.Exists(path) && !Directory.EnumerateFileSystemEntries(path).Any();

    private void Release(object? sender, EventArgs arguments) => file?.Dispose();
}
