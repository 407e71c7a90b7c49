using System.Numerics;

namespace GpuSurv.Engine.Markers;

/// <summary>Which of a file's markers are wanted, at little more than a bit for each.</summary>
internal sealed class ChosenMarkers
{
    private const int WordBits = 64;

    private readonly ulong[] words;

    // How many are chosen before each word, and then in all.
    private readonly int[] before;

    /// <param name="isChosen">A verdict for each marker, in order.</param>
    /// <param name="markers">How many verdicts there are.</param>
    public ChosenMarkers(IEnumerable<bool> isChosen, int markers)
    {
        words = new ulong[markers / WordBits + 1];
        foreach ((int marker, bool chosen) in isChosen.Index())
            words[marker / WordBits] |= (chosen ? 1UL : 0) << (marker % WordBits);
        before = new int[words.Length + 1];
        for (int word = 0; word < words.Length; word++)
            before[word + 1] = before[word] + BitOperations.PopCount(words[word]);
    }

    public int Count => before[^1];

    public bool Has(int marker) => (words[marker / WordBits] >> (marker % WordBits) & 1) != 0;

    /// <summary>The places in the file of some consecutive chosen markers.</summary>
    public int[] Places(int first, int count)
    {
        // Among words with equally many before them, any will do: the walk below passes the empty ones.
        int found = Array.BinarySearch(before, first);
        int word = found >= 0 ? found : ~found - 1;
        int[] places = new int[count];
        for (int next = before[word] - first; next < count; word++)
        {
            for (ulong bits = words[word]; bits != 0 && next < count; bits &= bits - 1)
            {
                if (next >= 0)
                    places[next] = word * WordBits + BitOperations.TrailingZeroCount(bits);
                next++;
            }
        }
        return places;
    }
}
