using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The flags that choose a screen's tests.</summary>
internal static class ScreenFlags
{
    public static readonly Flag Test = new(
        "--test",
        "NAME",
        "score, or wald for a full fit of every marker. Default: score."
    );
    public static readonly Flag RefitBelow = new(
        "--refit-below",
        "P",
        "Refit markers whose score test is below this. Default: 1e-4, or Bonferroni's threshold if larger."
    );
    public static readonly Flag ErrorRate = new(
        "--error-rate",
        "P",
        "The level of Bonferroni's and Benjamini and Hochberg's rules. Default: 0.05."
    );
    public static readonly Flag Relatives = new(
        "--relatives",
        "FILE",
        "Allow for these related pairs: PLINK 2's or KING's .kin0, or GCTA's .grm.sp."
    );

    public static IReadOnlyList<Flag> Options { get; } = [Test, RefitBelow, ErrorRate, Relatives, Flags.Floats];

    /// <summary>Every option but the model.</summary>
    public static ScreenOptions Settings(Invocation invocation)
    {
        var options = invocation.Configure(new ScreenOptions());
        options = options with
        {
            Test = invocation.Choice(Test, ("score", MarkerTest.Score), ("wald", MarkerTest.Wald)) ?? options.Test,
            RefitBelow = invocation.Number(RefitBelow),
            ErrorRate = invocation.Number(ErrorRate) ?? options.ErrorRate,
            Robust = invocation.Has(Flags.Robust),
            Filter = MarkerInput.Filter(invocation),
            SinglePrecision = invocation.Has(Flags.Floats),
        };
        if (options.Test == MarkerTest.Wald)
            invocation.Refuse("to Wald tests, which refit every marker", RefitBelow);
        if (invocation.Text(Relatives) is not { } path)
            return options;
        return options with { Relatives = RelativesFile.Read(path, invocation.Cancellation) };
    }
}
