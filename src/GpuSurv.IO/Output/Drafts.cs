using GpuSurv.Data;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.IO;

/// <summary>
/// Files under hidden names, which take their own names only once all are complete. Disposing removes any that are
/// left.
/// </summary>
internal sealed class Drafts : IDisposable
{
    private const string Prefix = ".gpusurv-draft-";

    private readonly string folder;
    private readonly CancellationToken cancellation;
    private readonly CancellationTokenRegistration registration;
    private readonly Dictionary<string, string> paths = [];
    private readonly Lock gate = new();

    public Drafts(string folder, CancellationToken cancellation)
    {
        this.folder = folder;
        this.cancellation = cancellation;

        // The process may be ended soon after a cancellation, so drafts go at once, even if a writer is still busy.
        registration = cancellation.Register(Remove);
    }

    public static string NewPath(string folder) => Path.Combine(folder, $"{Prefix}{Guid.NewGuid():N}");

    /// <summary>Removes the drafts of runs that were killed.</summary>
    public static void RemoveAbandoned(string folder)
    {
        bool IsDraft(string path) => Guid.TryParseExact(Path.GetFileName(path)[Prefix.Length..], "N", out _);
        foreach (string path in Directory.GetFiles(folder, $"{Prefix}*").Where(IsDraft))
            Sharing.Tidy(() => File.Delete(path));
    }

    public void Add(OutputFile file)
    {
        try
        {
            using FileStream stream = Create(file.Name);
            file.Write(stream);
            stream.Flush(flushToDisk: true);
        }
        catch (Exception error) when (WriteFailure.Cause(error) is { } cause)
        {
            throw new IOException(
                $"Cannot write {Path.Combine(folder, file.Name)}. {cause} Earlier results are as they were.",
                error
            );
        }
    }

    public string Fingerprint(string name)
    {
        lock (gate)
        {
            cancellation.ThrowIfCancellationRequested();
            return FileIdentity.Fingerprint(paths[name]);
        }
    }

    /// <summary>Removes the stale files, and gives the drafts their names in this order.</summary>
    public void Commit(IEnumerable<string> names, IEnumerable<string> stale)
    {
        lock (gate)
        {
            cancellation.ThrowIfCancellationRequested();
            foreach (string name in stale)
                Sharing.Retry(() => File.Delete(Path.Combine(folder, name)));
            foreach (string name in names)
                Sharing.Retry(() => File.Move(paths[name], Path.Combine(folder, name), overwrite: true));
        }
    }

    public void Dispose()
    {
        registration.Dispose();
        Remove();
    }

    private FileStream Create(string name)
    {
        lock (gate)
        {
            cancellation.ThrowIfCancellationRequested();
            string parent = Path.GetDirectoryName(Path.GetFullPath(Path.Combine(folder, name)))!;
            Directory.CreateDirectory(parent);
            paths.Add(name, NewPath(parent));

            // Windows lets a cancellation delete the open file only if it is shared for that.
            return new FileStream(paths[name], FileMode.CreateNew, FileAccess.Write, FileShare.Delete);
        }
    }

    private void Remove()
    {
        lock (gate)
        {
            foreach (string path in paths.Values.Where(File.Exists))
                Sharing.Tidy(() => File.Delete(path));
        }
    }
}
