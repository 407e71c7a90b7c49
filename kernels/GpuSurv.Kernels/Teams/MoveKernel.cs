using System.Runtime.InteropServices;

namespace GpuSurv.Kernels;

/// <summary>A copy within a back end's memory, in words of four bytes. The addresses are in bytes.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct Move(long Source, long Target, long Words)
{
    /// <summary>The source of a move that clears its target.</summary>
    public const long Zeros = -1;

    /// <summary>Of a move itself, in words.</summary>
    public const int Size = 6;
}

/// <summary>
/// Carries out a list of moves, so that scattered arrays can share one transfer. An item takes a run of them in order.
/// </summary>
internal struct MoveKernel : IKernel
{
    public required Ints Moves;
    public required int MovesPerItem;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int place = 0; place < MovesPerItem; place++)
        {
            Ints move = Moves + ((long)item * MovesPerItem + place) * Move.Size;
            var source = new Ints(Address<T, V>(team, move));
            var target = new Ints(Address<T, V>(team, move + 2));
            int words = team.Get(move, 4);
            int copied = source.Address == Move.Zeros ? 0 : words;
            for (int word = team.Member; word < copied; word += team.Members)
                team.Set(target, word, team.Get(source, word));
            for (int word = copied + team.Member; word < words; word += team.Members)
                team.Set(target, word, 0);
            team.Sync();
        }
    }

    /// <summary>From two words, the low one first.</summary>
    [MethodImpl(AggressiveInlining)]
    private static long Address<T, V>(T team, Ints words)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => ((long)team.Get(words, 1) << 32) | (team.Get(words, 0) & 0xFFFFFFFFL);
}
