namespace GpuSurv;

/// <summary>A shard's file, as found.</summary>
/// <param name="Path">Where it is.</param>
/// <param name="Header">Null if it cannot be read.</param>
/// <param name="Fault">Why it cannot be merged, to follow its name; null if it can.</param>
internal sealed record ShardFile(string Path, LogHeader? Header, string? Fault)
{
    public string Name => System.IO.Path.GetFileName(Path);
}

/// <summary>The shards in a folder.</summary>
internal static class ShardSet
{
    public const string Extension = ".gpusurv";

    public static string FileName(int shard, int shards) => $"shard-{shard}-of-{shards}{Extension}";

    /// <summary>The items of one shard: a stretch, so that it reads one part of a marker file.</summary>
    public static (int First, int End) Range(int shard, int shards, int items) =>
        ((int)((long)items * (shard - 1) / shards), (int)((long)items * shard / shards));

    /// <summary>
    /// Every shard file, whatever it has been renamed to. Unless <paramref name="whole"/> is set, only headers are
    /// read.
    /// </summary>
    public static ShardFile[] Survey(string folder, bool whole) =>
        !Directory.Exists(folder)
            ? []
            :
            [
                .. Directory
                    .GetFiles(folder, $"*{Extension}")
                    .Where(path => Path.GetFileName(path) != Checkpoint.FileName)
                    .Order(StringComparer.Ordinal)
                    .Select(path => Inspect(path, whole)),
            ];

    /// <summary>The header of the job that most of the shards belong to.</summary>
    public static LogHeader Job(string folder, ShardFile[] files) =>
        files
            .Select(file => file.Header)
            .OfType<LogHeader>()
            .GroupBy(header => (header.Identity, header.Shards))
            .MaxBy(group => group.Count())
            ?.First()
        ?? throw new InputException(
            files.Length == 0 ? $"There are no shards in {folder}." : $"Cannot merge {folder}: {Faults(files)}."
        );

    /// <summary>
    /// One complete file for each shard, in order; or an error that names everything that is missing, repeated, damaged
    /// or foreign.
    /// </summary>
    public static ShardFile[] RequireComplete(string folder, string identity)
    {
        ShardFile[] files = Survey(folder, whole: true);
        LogHeader job = Job(folder, files);
        if (job.Identity != identity)
        {
            throw new InputException(
                $"Cannot merge {folder}: since its shards ran, {Checkpoint.Difference(job.Identity, identity)}."
            );
        }
        files = Array.ConvertAll(files, file =>
            file.Header is { } header && Foreign(header, job) is { } fault
                ? file with
                {
                    Header = null,
                    Fault = fault,
                }
                : file
        );
        var byShard = files.Where(file => file.Header is not null).ToLookup(file => file.Header!.Shard);
        int[] all = [.. Enumerable.Range(1, job.Shards)];
        int[] missing = Array.FindAll(all, shard =>
            !byShard.Contains(shard) && !Array.Exists(files, file => file.Name == FileName(shard, job.Shards))
        );
        List<string> faults = [];
        if (missing.Length > 0)
            faults.Add($"missing shard{(missing.Length > 1 ? "s" : "")} {string.Join(", ", missing)} of {job.Shards}");
        faults.AddRange(
            byShard
                .Where(copies => copies.Count() > 1)
                .Select(copies =>
                    $"shard {copies.Key} is repeated, in {string.Join(" and ", copies.Select(file => file.Name))}"
                )
        );
        if (Faults(files) is { Length: > 0 } broken)
            faults.Add(broken);
        if (faults.Count == 0 && Array.Exists(all, shard => !byShard.Contains(shard)))
            faults.Add("a file holds another shard than its name says");
        return faults.Count == 0
            ? Array.ConvertAll(all, shard => byShard[shard].Single())
            : throw new InputException(
                $"Cannot merge {folder}: {string.Join("; ", faults)}. "
                    + "Remove repeated and foreign files, and run the others' shards again."
            );
    }

    /// <summary>Refuses a folder that holds shards of another job, or of another split of it.</summary>
    public static void RequireOwn(ShardFile[] files, Lazy<LogHeader> job)
    {
        foreach (ShardFile file in files)
        {
            if (file.Header is { } header && Foreign(header, job.Value) is { } fault)
                throw new InputException($"{file.Path} {fault}. Remove the old shards, or choose another folder.");
        }
    }

    /// <summary>Why a shard does not belong with a job; null if it does.</summary>
    private static string? Foreign(LogHeader shard, LogHeader job) =>
        shard.Identity != job.Identity
            ? $"is foreign, from another job ({Checkpoint.Difference(shard.Identity, job.Identity)})"
        : shard.Shards != job.Shards ? $"is foreign, from a split into {shard.Shards} shards and not {job.Shards}"
        : null;

    private static string Faults(ShardFile[] files) =>
        string.Join("; ", files.Where(file => file.Fault is not null).Select(file => $"{file.Name} {file.Fault}"));

    private static ShardFile Inspect(string path, bool whole)
    {
        try
        {
            using var log = new WorkLog(path, writable: false);
            LogHeader? header = log.ReadHeader();
            bool complete = !whole && header is not null;
            while (header is not null && !complete && log.Read() is { } entry)
                complete = entry.Item < 0;
            return new(
                path,
                header,
                complete ? null
                    : log.IsDamaged ? "is damaged"
                    : "is unfinished or cut short"
            );
        }
        catch (IOException)
        {
            return new(path, null, "is still being written, or cannot be read");
        }
    }
}
