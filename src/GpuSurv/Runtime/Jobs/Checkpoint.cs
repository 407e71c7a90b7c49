using GpuSurv.Runtime.Jobs;

namespace GpuSurv;

/// <summary>
/// A folder in which a job saves its finished replicates, blocks of markers or data sets, so that it can go on after an
/// interruption or run in shards. Give it to one call, as <see cref="RunOptions.Checkpoint"/>. Other runs are kept out
/// until it is disposed.
/// </summary>
public sealed class Checkpoint : IDisposable
{
    internal const string FileName = $"checkpoint{ShardSet.Extension}";
    internal const int MostShards = 100_000;

    // Another shard that is starting reads this one's header, which takes less than this.
    private const int HeaderReadMilliseconds = 300;

    private readonly string path;
    private readonly Lazy<LogHeader> header;
    private readonly FolderLock claim;
    private readonly ShardFile[]? merged;
    private readonly SortedSet<int> formats = [];
    private WorkLog? log;
    private long firstEntry;

    /// <param name="folder">The folder.</param>
    /// <param name="header">Worked out only if there is work to save or to compare with.</param>
    /// <param name="shard">As in the header.</param>
    /// <param name="merge">Whether the first stage comes from the folder's shards.</param>
    internal Checkpoint(string folder, Func<LogHeader> header, (int Index, int Count)? shard, bool merge)
    {
        if (shard is var (index, count) && (index < 1 || index > count || count > MostShards))
        {
            throw new InputException(
                $"There is no shard {index} of {count}. Shards count from 1, and there can be up to {MostShards:N0}."
            );
        }
        this.header = new(header);
        Shard = shard;
        path = Path.Combine(folder, shard is { } own ? ShardSet.FileName(own.Index, own.Count) : FileName);
        claim = new FolderLock(folder, shared: shard is not null);
        try
        {
            merged = merge ? ShardSet.RequireComplete(folder, this.header.Value.Identity) : null;
            ShardFile[] fellows = shard is null ? [] : ShardSet.Survey(folder, whole: false);
            formats.UnionWith((merged ?? fellows).Select(file => file.Header?.Format).OfType<int>());
            if (File.Exists(path))
                OpenLog();
            ShardSet.RequireOwn(fellows, this.header);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    internal (int Index, int Count)? Shard { get; }

    /// <summary>The number of stages begun so far.</summary>
    internal int Stages { get; private set; }

    /// <summary>
    /// Whether the saved work has default cuts that were never refined, so that the rest must have them too.
    /// </summary>
    internal bool HasPlainCuts =>
        formats.Count > 1
            ? throw new InputException(
                $"The work saved in {Path.GetDirectoryName(path)} comes from two releases, "
                    + "which choose different cuts. Remove the shards of one, and run them again there."
            )
            : formats.Contains(WorkLog.PlainCutsFormat);

    /// <summary>Whether version 0.1.0 began any of the saved work.</summary>
    internal bool IsFromFirstRelease => formats.Contains(WorkLog.PlainCutsFormat);

    /// <summary>Saves a whole job, or resumes it.</summary>
    /// <param name="folder">Created if need be.</param>
    /// <param name="identity">
    /// Any text that changes when the data or the options do. Work saved under another identity is refused.
    /// </param>
    public static Checkpoint Open(string folder, string identity) =>
        new(folder, () => new(identity, "", 0, 0), null, merge: false);

    /// <summary>
    /// Runs or resumes one shard, counted from 1. The call then ends in a <see cref="ShardCompleteException"/>.
    /// </summary>
    public static Checkpoint OpenShard(string folder, string identity, int shard, int shards) =>
        new(folder, () => new(identity, "", shard, shards), (shard, shards), merge: false);

    /// <summary>
    /// Lets the same call give its result from the folder's shards. Throws if any is missing, repeated, damaged or
    /// foreign.
    /// </summary>
    public static Checkpoint Merge(string folder, string identity) =>
        new(folder, () => new(identity, "", 0, 0), null, merge: true);

    /// <summary>Removes the work that this checkpoint saved, once the result is safe. Merged shards stay.</summary>
    public void Delete()
    {
        log?.Dispose();
        log = null;
        Sharing.Retry(() => File.Delete(path));
    }

    /// <inheritdoc/>
    public void Dispose()
    {
        log?.Dispose();
        claim.Dispose();
    }

    /// <summary>Names what differs between two identities, whose lines may have the form "name: value".</summary>
    internal static string Difference(string before, string now)
    {
        string[] oldLines = before.Split('\n');
        string[] newLines = now.Split('\n');
        IEnumerable<string> changed = oldLines.Except(newLines).Concat(newLines.Except(oldLines));
        string[] names = [.. changed.Where(line => line.Contains(": ")).Select(line => line.Split(": ")[0]).Distinct()];
        return names.Length == 0 ? "the data or the options changed" : $"{string.Join(", ", names)} changed";
    }

    /// <summary>Refuses to go on from work that version 0.1.0 saved, if it read the same files as other data.</summary>
    internal void RequireSameReading(Rereading changes)
    {
        if (changes == Rereading.None || !IsFromFirstRelease)
            return;
        throw new InputException(
            $"The work in {Path.GetDirectoryName(path)} was saved by version 0.1.0, "
                + $"which {Rereadings.InWords(changes)}. "
                + "It does not fit the data as they are read here. "
                + $"Delete the folder's *{ShardSet.Extension} files and run the "
                + "whole job again, or choose another folder."
        );
    }

    /// <summary>Goes back to a number of stages begun, for a job that starts again on another back end.</summary>
    internal void Rewind(int stages)
    {
        Stages = stages;
        if (log is null)
            return;
        log.Position = firstEntry;
        bool inEarlierStage = true;
        while (inEarlierStage)
            inEarlierStage = Next(log, entry => entry.Stage < stages) is not null;
    }

    /// <summary>Begins a stage, and gives the range of items that this run is to produce.</summary>
    internal (int Stage, int First, int End) Begin(int items)
    {
        (int first, int end) = Shard is var (index, count) ? ShardSet.Range(index, count, items) : (0, items);
        return (Stages++, first, end);
    }

    /// <summary>The saved results of a stage's items, in order from a given one, as far as they go.</summary>
    internal IEnumerable<LogEntry> Saved(int stage, int items, int next)
    {
        bool Expected(LogEntry entry) => (entry.Stage, entry.Items, entry.Item) == (stage, items, next);

        // Shards divide the first stage alone.
        ShardFile[] shards = stage == 0 && merged is not null ? merged : [];
        foreach (ShardFile file in shards)
        {
            using var shard = new WorkLog(file.Path, writable: false);
            shard.ReadHeader();
            int end = ShardSet.Range(file.Header!.Shard, file.Header.Shards, items).End;
            for (; next < end; next++)
            {
                yield return Next(shard, Expected)
                    ?? throw new InputException(
                        $"{file.Path} does not hold the items that this job needs. Run its shard again."
                    );
            }
        }

        while (log is not null && Next(log, Expected) is { } entry)
        {
            yield return entry;
            next++;
        }
    }

    internal void Save(IEnumerable<LogEntry> entries, bool durable = false) =>
        (log ?? OpenLog()).Append(entries, durable);

    /// <summary>The next entry if it is a wanted one; otherwise the log stays where it was.</summary>
    private static LogEntry? Next(WorkLog from, Func<LogEntry, bool> wanted)
    {
        long position = from.Position;
        if (from.Read() is { } entry && wanted(entry))
            return entry;
        from.Position = position;
        return null;
    }

    private WorkLog OpenLog()
    {
        try
        {
            log = new WorkLog(path, writable: true);
        }
        catch (IOException) when (File.Exists(path))
        {
            Thread.Sleep(HeaderReadMilliseconds);
            log = TryAgain();
        }

        if (log.IsForeign())
        {
            throw new InputException(
                $"{path} is not work that GpuSurv saved, and would be replaced by it. "
                    + "Move that file, or choose another folder."
            );
        }
        if (log.ReadHeader() is not { } found)
        {
            log.WriteHeader(header.Value with { Format = formats.Count > 0 ? formats.Min : WorkLog.Format });
        }
        else if (found.Identity != header.Value.Identity)
        {
            throw new InputException(
                $"{path} holds saved work of another job: {Difference(found.Identity, header.Value.Identity)}. "
                    + "Delete that file to start afresh, or choose another folder."
            );
        }
        else if (found.Shard != header.Value.Shard || found.Shards != header.Value.Shards)
        {
            throw new InputException(
                $"{path} holds shard {found.Shard} of {found.Shards}. Give that file its own name back."
            );
        }
        else
        {
            formats.Add(found.Format);
        }
        firstEntry = log.Position;
        return log;
    }

    private WorkLog TryAgain()
    {
        try
        {
            return new WorkLog(path, writable: true);
        }
        catch (IOException error)
        {
            throw new InputException($"Another run is writing {path}. Wait for it to end.", error);
        }
    }
}
