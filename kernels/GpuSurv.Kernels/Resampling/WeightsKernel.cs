namespace GpuSurv.Kernels;

/// <summary>The things that are resampled and dealt into folds: subjects, or clusters.</summary>
internal struct SamplingUnits
{
    public required int Count;
    public required Doubles Frequencies;

    /// <summary>The running sum of the frequencies, each unit's own included.</summary>
    public required Doubles Cumulative;

    /// <summary>The fold of each unit, or of its first subject.</summary>
    public required Ints Folds;

    /// <summary>
    /// The number of folds, if a unit's subjects are dealt out to them in turn; 0 if each unit stays whole.
    /// </summary>
    public required int DealtFolds;

    /// <summary>
    /// The number of draws in a replicate: the sum of the frequencies, rounded. 0 if the host has drawn the counts.
    /// </summary>
    public required int Draws;

    /// <summary>Non-zero if every frequency is 1, so that a draw needs no search.</summary>
    public required int Uniform;

    /// <summary>The share of a unit's subjects that lie in a fold.</summary>
    public static double Share(double frequency, int firstFold, int fold, int dealtFolds)
    {
        if (dealtFolds == 0 || fold < 0)
            return firstFold == fold ? 1.0 : 0.0;
        int turn = (fold - firstFold + dealtFolds) % dealtFolds;
        int dealt = ((int)frequency - turn + dealtFolds - 1) / dealtFolds;
        return dealt / frequency;
    }
}

/// <summary>
/// Makes each fit's weights: the frequencies or a bootstrap replicate's counts, split by a fold into training and
/// held-out.
/// </summary>
internal struct WeightsKernel : IKernel
{
    public required SamplingUnits Units;
    public required long Key;

    /// <summary>By fit: 0 for the data as they are.</summary>
    public required Ints Replicates;

    /// <summary>By fit: −1 for none.</summary>
    public required Ints HeldOutFolds;
    public required IntRows Counts;

    /// <summary>Scaled to sum to 1.</summary>
    public required DoubleRows Weights;
    public required DoubleRows HeldOut;
    public required Doubles Totals;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int replicate = team.Get(Replicates, item);
        int fold = team.Get(HeldOutFolds, item);
        long key = CounterRandom.Key(Key, replicate);
        double all = team.Get(Units.Cumulative, Units.Count - 1);
        for (int draw = team.Member; draw < (replicate == 0 ? 0 : Units.Draws); draw += team.Members)
        {
            double position = CounterRandom.Uniform(key, draw) * all;
            int low = Units.Uniform == 0 ? 0 : Math.Min((int)position, Units.Count - 1);
            int high = Units.Uniform == 0 ? Units.Count - 1 : low;
            while (low < high)
            {
                int middle = (low + high) >> 1;
                bool beyond = team.Get(Units.Cumulative, middle) <= position;
                low = beyond ? middle + 1 : low;
                high = beyond ? high : middle;
            }

            team.Increment(Counts[item], low);
        }

        team.Sync();
        double total = 0;
        for (int i = team.Member; i < Units.Count; i += team.Members)
        {
            double weight = replicate == 0 ? team.Get(Units.Frequencies, i) : team.Get(Counts[item], i);
            double held =
                weight
                * SamplingUnits.Share(team.Get(Units.Frequencies, i), team.Get(Units.Folds, i), fold, Units.DealtFolds);
            team.Set(HeldOut[item], i, held);
            team.Set(Weights[item], i, weight - held);
            total += weight - held;
        }

        total = team.Sum(total);
        for (int i = team.Member; i < Doubles.Pad(Units.Count); i += team.Lanes)
            team.Store(Weights[item], i, team.Load(Weights[item], i) / total);
        if (team.Member == 0)
            team.Set(Totals, item, total);
    }
}
