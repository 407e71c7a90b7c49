using System.Text;
using GpuSurv.Data;

namespace GpuSurv.IO;

/// <summary>A file that is yet to be written.</summary>
/// <param name="Name">Its name inside the output folder.</param>
/// <param name="Write">Writes its whole content.</param>
internal sealed record OutputFile(string Name, Action<Stream> Write)
{
    /// <summary>UTF-8 text with no byte-order mark and the same line ends on every system.</summary>
    public static OutputFile Text(string name, Action<TextWriter> write) => new(name, stream =>
        {
            using var writer = new StreamWriter(stream, new UTF8Encoding(false), 1 << 16, leaveOpen: true)
            {
                NewLine = "\n",
            };
            write(writer);
        });

    /// <summary>
    /// A table for a spreadsheet: tab-separated if the name ends in .tsv, otherwise CSV. Cells are text, numbers or
    /// null.
    /// </summary>
    public static OutputFile Table(
        string name,
        IReadOnlyList<string> header,
        IEnumerable<IReadOnlyList<object?>> rows
    ) => Text(name, writer =>
        {
            char separator = name.EndsWith(".tsv", StringComparison.Ordinal) ? '\t' : ',';
            SafeCsv.WriteRow(writer, header, separator);
            foreach (var row in rows)
                SafeCsv.WriteRow(writer, row, separator);
        });
}

/// <summary>
/// Writes a set of files whole or not at all, and only over what a <see cref="FolderGuard"/> lets go.
/// </summary>
internal static class OutputFiles
{
    /// <summary>
    /// Fails now, and not after hours of work, if the files could not be written. Leaves nothing behind.
    /// </summary>
    public static void CheckWritable(string folder, IEnumerable<string> names)
    {
        try
        {
            string existing = Path.GetFullPath(folder);
            while (!Path.Exists(existing))
            {
                existing = Path.GetDirectoryName(existing)
                    ?? throw new DirectoryNotFoundException("Its drive does not exist.");
            }
            if (!Directory.Exists(existing))
                throw new IOException($"{existing} is a file, not a folder.");
            if (names.FirstOrDefault(name => Directory.Exists(Path.Combine(folder, name))) is { } taken)
                throw new IOException($"It holds a folder named {taken}.");
            File.Create(Drafts.NewPath(existing), 1, FileOptions.DeleteOnClose).Dispose();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException(
                $"Cannot write to the folder '{folder}'. "
                    + $"{WriteFailure.Cause(error) ?? error.Message} Choose another folder.",
                error
            );
        }
    }

    /// <summary>Saves one file for a program, which has named that very file, and so means it to be replaced.</summary>
    /// <param name="path">Where the file goes.</param>
    /// <param name="file">Makes the file from its name.</param>
    /// <param name="cancellation">Stops the writing.</param>
    public static void Save(string path, Func<string, OutputFile> file, CancellationToken cancellation)
    {
        string full = Path.GetFullPath(path);
        string name = Path.GetFileName(full);
        var guard = new FolderGuard(Path.GetDirectoryName(full) ?? full, flag: "")
        {
            Overwrite = true,
            BeginsManifest = false,
        };
        try
        {
            guard.Require([name]);
            Write(guard, [file(name)], [], cancellation);
        }
        catch (InputException refusal)
        {
            throw new IOException(refusal.Message, refusal);
        }
    }

    /// <summary>
    /// Writes the files, then removes those of <paramref name="replaces"/> that are left from an earlier run.
    /// </summary>
    public static void Write(
        FolderGuard guard,
        IReadOnlyList<OutputFile> files,
        IEnumerable<string> replaces,
        CancellationToken cancellation
    )
    {
        string[] names = [.. files.Select(file => file.Name)];
        using var drafts = new Drafts(guard.Folder, cancellation);
        foreach (OutputFile file in files)
            drafts.Add(file);

        // The folder may have changed during a long job, so it is judged again at the last moment.
        guard.Require(names);
        string[] stale = guard.Removable(replaces.Except(names));
        guard.RequireClosed(stale);
        var manifest = new Manifest(guard.Folder);
        if (guard.BeginsManifest || Array.Exists(names, manifest.Lists))
        {
            // The manifest goes in first, and lists the old files too, so that a run that is killed between two renames
            // disowns neither.
            var old = guard
                .Removable(names)
                .Concat(stale)
                .Select(name => (name, FileIdentity.Fingerprint(Path.Combine(guard.Folder, name))));
            drafts.Add(
                manifest.With([.. names, .. stale], [.. old, .. names.Select(name => (name, drafts.Fingerprint(name)))])
            );
            names = [Manifest.FileName, .. names];
        }

        drafts.Commit(names, stale);
    }
}
