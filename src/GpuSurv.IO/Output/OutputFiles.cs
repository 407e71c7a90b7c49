using System.Text;

namespace GpuSurv.IO;

/// <summary>A file that is yet to be written.</summary>
/// <param name="Name">Its name inside the output folder.</param>
/// <param name="Write">Writes its whole content.</param>
internal sealed record OutputFile(string Name, Action<Stream> Write)
{
    /// <summary>UTF-8 text with no byte-order mark and the same line ends on every system.</summary>
    public static OutputFile Text(string name, Action<TextWriter> write) => new(name, stream =>
    {
        using var writer = new StreamWriter(stream, new UTF8Encoding(false), 1 << 16, leaveOpen: true) { NewLine = "\n" };
        write(writer);
    });

    /// <summary>A table for a spreadsheet: tab-separated if the name ends in .tsv, otherwise CSV. Cells are text, numbers or null.</summary>
    public static OutputFile Table(string name, IReadOnlyList<string> header, IEnumerable<IReadOnlyList<object?>> rows) => Text(name, writer =>
    {
        char separator = name.EndsWith(".tsv", StringComparison.Ordinal) ? '\t' : ',';
        SafeCsv.WriteRow(writer, header, separator);
        foreach (var row in rows)
            SafeCsv.WriteRow(writer, row, separator);
    });
}

/// <summary>Writes files whole or not at all: each goes to a hidden name first, and none is renamed until all are complete.</summary>
internal static class OutputFiles
{
    /// <summary>Fails now, and not after hours of work, if the files could not be written. Leaves nothing behind.</summary>
    public static void CheckWritable(string folder, IEnumerable<string> names)
    {
        try
        {
            string existing = Path.GetFullPath(folder);
            while (!Path.Exists(existing))
                existing = Path.GetDirectoryName(existing) ?? throw new DirectoryNotFoundException("Its drive does not exist.");
            if (!Directory.Exists(existing))
                throw new IOException($"{existing} is a file, not a folder.");
            if (names.FirstOrDefault(name => Directory.Exists(Path.Combine(folder, name))) is { } taken)
                throw new IOException($"It holds a folder named {taken}.");
            File.Create(HiddenName(existing, "probe"), 1, FileOptions.DeleteOnClose).Dispose();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException($"Cannot write to the folder '{folder}'. {error.Message} Choose another folder.", error);
        }
    }

    /// <summary>Writes the files, then removes those of <paramref name="replaces"/> that are left from an earlier run.</summary>
    public static void Write(string folder, IReadOnlyList<OutputFile> files, IEnumerable<string> replaces, CancellationToken cancellation)
    {
        string[] targets = [.. files.Select(file => Path.GetFullPath(Path.Combine(folder, file.Name)))];
        string[] drafts = [.. targets.Select(target => HiddenName(Path.GetDirectoryName(target)!, "draft"))];
        var gate = new Lock();
        // The process may be ended soon after a cancellation, so drafts go at once, even if a writer is still busy.
        using var registration = cancellation.Register(RemoveDrafts);
        try
        {
            for (int i = 0; i < files.Count; i++)
            {
                using var stream = OpenDraft(drafts[i]);
                files[i].Write(stream);
                stream.Flush(flushToDisk: true);
            }
            lock (gate)
            {
                cancellation.ThrowIfCancellationRequested();
                foreach (string stale in replaces.Except(files.Select(file => file.Name)))
                    Remove(Path.Combine(folder, stale));
                for (int i = 0; i < files.Count; i++)
                    File.Move(drafts[i], targets[i], overwrite: true);
            }
        }
        finally
        {
            RemoveDrafts();
        }

        FileStream OpenDraft(string path)
        {
            lock (gate)
            {
                cancellation.ThrowIfCancellationRequested();
                Directory.CreateDirectory(Path.GetDirectoryName(path)!);
                return new FileStream(path, FileMode.CreateNew, FileAccess.Write, FileShare.Delete);
            }
        }

        void RemoveDrafts()
        {
            lock (gate)
                Array.ForEach(drafts, Remove);
        }
    }

    private static void Remove(string path)
    {
        if (File.Exists(path))
            File.Delete(path);
    }

    private static string HiddenName(string folder, string purpose) => Path.Combine(folder, $".gpusurv-{purpose}-{Guid.NewGuid():N}");
}
