namespace GpuSurv;

/// <summary>The size of the tests that try many random inputs.</summary>
internal static class Fuzz
{
    /// <summary>GPUSURV_FUZZ_ROUNDS if it is set, and otherwise a number that is quick.</summary>
    public static int Rounds(int quick = 100) =>
        int.TryParse(Environment.GetEnvironmentVariable("GPUSURV_FUZZ_ROUNDS"), out int given) ? given : quick;

    /// <summary>A seed for each round, and any later ones that once found a fault.</summary>
    public static IEnumerable<int> Seeds(int rounds, params int[] known) => Enumerable.Range(0, rounds).Union(known);
}
