using System.Runtime.InteropServices;

namespace GpuSurv.Runtime.Backends;

/// <summary>
/// Many small arrays on their way to or from a back end. On a device they cost a launch and at most two transfers,
/// however many they are. They must not overlap.
/// </summary>
internal sealed class Parcel(Workspace workspace)
{
    /// <summary>
    /// In doubles. Callers start another parcel beyond this, where one more transfer no longer counts.
    /// </summary>
    public const int UsualCapacity = 1 << 22;

    // Up to this many arrays cost no more one by one.
    private const int FewArrays = 2;

    private readonly List<Entry> entries = [];
    private double[] contents = [];

    /// <summary>In doubles.</summary>
    public int Length { get; private set; }

    private bool IsMerged => workspace is DeviceWorkspace && entries.Count > FewArrays;

    /// <summary>Writes values to some arrays.</summary>
    public static void Send(Workspace workspace, List<(Doubles Target, double[] Values)> arrays)
    {
        var parcel = new Parcel(workspace);
        foreach ((Doubles target, double[] values) in arrays)
        {
            if (workspace is DeviceWorkspace)
                values.CopyTo(parcel.DoublesOf(parcel.Add(target, values.Length)));
            else
                workspace.Upload(target, values);
        }

        parcel.Send();
    }

    public void Clear()
    {
        entries.Clear();
        Length = 0;
    }

    /// <summary>Adds the start of an array, and returns the number of its entry.</summary>
    public int Add(Doubles array, int length) => Add(array.Address, 2 * length);

    /// <inheritdoc cref="Add(Doubles, int)"/>
    public int Add(Ints array, int length) => Add(array.Address, length);

    /// <summary>The host's copy of an entry. It holds until another is added.</summary>
    public Span<double> DoublesOf(int entry) => contents.AsSpan(entries[entry].Start, entries[entry].Words / 2);

    /// <inheritdoc cref="DoublesOf"/>
    public Span<int> IntsOf(int entry) =>
        MemoryMarshal.Cast<double, int>(contents.AsSpan(entries[entry].Start))[..entries[entry].Words];

    /// <summary>Reads every entry from the back end.</summary>
    public void Fetch()
    {
        if (!IsMerged)
        {
            for (int entry = 0; entry < entries.Count; entry++)
                workspace.Download(new Ints(entries[entry].Address), IntsOf(entry));
            return;
        }

        using Workspace scope = workspace.Scope();
        Doubles packed = scope.NewDoubles(Length);
        Move[] moves =
        [
            .. entries.Select(entry => new Move(entry.Address, (packed + entry.Start).Address, entry.Words)),
        ];
        Launch(scope.Copy(MemoryMarshal.Cast<Move, int>(moves)));
        scope.Download(packed, contents.AsSpan(0, Length));
    }

    /// <summary>Writes every entry to the back end, and empties the parcel.</summary>
    public void Send()
    {
        if (IsMerged)
        {
            SendMerged();
        }
        else
        {
            for (int entry = 0; entry < entries.Count; entry++)
                workspace.Upload(new Ints(entries[entry].Address), IntsOf(entry));
        }

        Clear();
    }

    /// <summary>The moves travel behind the values.</summary>
    private void SendMerged()
    {
        int total = Length + entries.Count * Move.Size / 2;
        Reserve(total);
        using Workspace scope = workspace.Scope();
        Doubles packed = scope.NewDoubles(total);
        Span<Move> moves = MemoryMarshal.Cast<double, Move>(contents.AsSpan(Length..total));
        foreach ((int place, Entry entry) in entries.Index())
            moves[place] = new((packed + entry.Start).Address, entry.Address, entry.Words);
        scope.Upload(packed, contents.AsSpan(0, total));
        Launch(new((packed + Length).Address));
    }

    private void Launch(Ints moves) =>
        workspace.Run(new MoveKernel { Moves = moves, MovesPerItem = 1 }, entries.Count, Length / entries.Count);

    private int Add(long address, int words)
    {
        entries.Add(new(address, Length, words));
        Length = checked(Length + (words + 1) / 2);
        Reserve(Length);
        return entries.Count - 1;
    }

    private void Reserve(int length)
    {
        if (length > contents.Length)
            Array.Resize(ref contents, Math.Max(length, (int)Math.Min(2L * contents.Length, Array.MaxLength)));
    }

    /// <summary>An array's address, its place among the contents, and its length in words of four bytes.</summary>
    private readonly record struct Entry(long Address, int Start, int Words);
}
