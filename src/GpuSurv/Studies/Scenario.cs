using GpuSurv.Engine.Samples;

namespace GpuSurv.Studies;

/// <summary>A way to draw data with a known truth and to judge analyses of them. Users know it as a design.</summary>
internal abstract class Scenario
{
    public abstract string Name { get; }

    /// <summary>One sentence, with the source.</summary>
    public abstract string Summary { get; }

    public abstract IReadOnlyList<DesignOption> DataOptions { get; }

    public virtual IReadOnlyList<DesignOption> AnalysisOptions => [];

    /// <summary>
    /// Whether version 0.1.0 drew other data under this name, so that the results it saved cannot be used.
    /// </summary>
    public virtual bool WasCorrected => false;

    public abstract SimulatedData Draw(Settings settings, RandomSource random);

    /// <summary>Checks the settings, and gives the function that draws and analyses one data set.</summary>
    public abstract Func<RandomSource, Trial, double[]> Experiment(Settings settings);

    /// <summary>
    /// The tables of a study, from the numbers of each data set that could be analysed. There is at least one.
    /// </summary>
    public abstract IReadOnlyList<StudyTable> Summarise(Settings settings, IReadOnlyList<double[]> results);
}

/// <summary>
/// A scenario whose data sets are of one type. The functions that it gives are called from several threads at once.
/// </summary>
internal abstract class Scenario<TData> : Scenario
{
    public sealed override SimulatedData Draw(Settings settings, RandomSource random)
    {
        TData data = Generator(settings)(random);
        return new(Tables(data), settings.All, data as Cohort);
    }

    public sealed override Func<RandomSource, Trial, double[]> Experiment(Settings settings)
    {
        Func<RandomSource, TData> draw = Generator(settings);
        Func<TData, Trial, double[]> analyse = Analysis(settings);
        return (random, trial) => analyse(draw(random), trial);
    }

    /// <summary>
    /// Reads the data options, works out what all data sets share, and gives the function that draws one.
    /// </summary>
    protected abstract Func<RandomSource, TData> Generator(Settings settings);

    /// <summary>A data set as the commands read it, the main table first.</summary>
    protected abstract IReadOnlyList<SimulatedTable> Tables(TData data);

    /// <summary>
    /// Reads the options, and gives the function from a data set to its numbers: always as many, with NaN for those
    /// that failed.
    /// </summary>
    protected abstract Func<TData, Trial, double[]> Analysis(Settings settings);
}
