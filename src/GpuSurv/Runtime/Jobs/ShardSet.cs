namespace GpuSurv.Runtime.Jobs;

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
    public static ShardFile[] Survey(string folder, bool whole)
    {
        if (!Directory.Exists(folder))
            return [];
        IEnumerable<string> paths = Directory
            .GetFiles(folder, $"*{Extension}")
            .Where(path => Path.GetFileName(path) != Checkpoint.FileName);
        return [.. paths.Order(StringComparer.Ordinal).Select(path => Inspect(path, whole))];
    }

    /// <summary>The header of the job that most of the shards belong to.</summary>
    public static LogHeader Job(string folder, ShardFile[] files)
    {
        if (files.Length == 0)
            throw new InputException($"There are no shards in {folder}.");
        IEnumerable<LogHeader> headers = files.Select(file => file.Header).OfType<LogHeader>();
        var largestJob = headers.GroupBy(header => (header.Identity, header.Shards)).MaxBy(group => group.Count());
        return largestJob?.First() ?? throw new InputException($"Cannot merge {folder}: {Faults(files)}.");
    }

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

        files = Array.ConvertAll(files, file => DisownIfForeign(file, job));
        var byShard = files.Where(file => file.Header is not null).ToLookup(file => file.Header!.Shard);
        List<string> faults = MergeFaults(files, byShard, job.Shards);
        if (faults.Count > 0)
        {
            throw new InputException(
                $"Cannot merge {folder}: {string.Join("; ", faults)}. "
                    + "Remove repeated and foreign files, and run the others' shards again."
            );
        }
        return [.. Enumerable.Range(1, job.Shards).Select(shard => byShard[shard].Single())];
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

    private static ShardFile DisownIfForeign(ShardFile file, LogHeader job)
    {
        string? fault = file.Header is null ? null : Foreign(file.Header, job);
        return fault is null ? file : new(file.Path, Header: null, fault);
    }

    private static List<string> MergeFaults(ShardFile[] files, ILookup<int, ShardFile> byShard, int shards)
    {
        List<string> faults = [];
        int[] lacking = [.. Enumerable.Range(1, shards).Where(shard => !byShard.Contains(shard))];

        // A shard whose file is there but unreadable is reported with that file's own fault.
        int[] missing = Array.FindAll(lacking, shard =>
            !Array.Exists(files, file => file.Name == FileName(shard, shards))
        );
        if (missing.Length > 0)
            faults.Add($"missing shard{(missing.Length > 1 ? "s" : "")} {string.Join(", ", missing)} of {shards}");
        foreach (IGrouping<int, ShardFile> copies in byShard.Where(copies => copies.Count() > 1))
            faults.Add($"shard {copies.Key} is repeated, in {string.Join(" and ", copies.Select(file => file.Name))}");
        string broken = Faults(files);
        if (broken.Length > 0)
            faults.Add(broken);
        if (faults.Count == 0 && lacking.Length > 0)
            faults.Add("a file holds another shard than its name says");
        return faults;
    }

    /// <summary>Why a shard does not belong with a job; null if it does.</summary>
    private static string? Foreign(LogHeader shard, LogHeader job)
    {
        if (shard.Identity != job.Identity)
            return $"is foreign, from another job ({Checkpoint.Difference(shard.Identity, job.Identity)})";
        if (shard.Shards != job.Shards)
            return $"is foreign, from a split into {shard.Shards} shards and not {job.Shards}";
        return null;
    }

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
                complete = entry.Item == LogEntry.EndOfShard;
            string fault = log.IsDamaged ? "is damaged" : "is unfinished or cut short";
            return new(path, header, complete ? null : fault);
        }
        catch (IOException)
        {
            return new(path, null, "is still being written, or cannot be read");
        }
    }
}
