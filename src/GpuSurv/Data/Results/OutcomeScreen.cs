namespace GpuSurv;

/// <summary>What became of one outcome in a screen of many. It has a result or a failure, and never both.</summary>
public sealed class OutcomeScreen
{
    internal OutcomeScreen(string name, ScreenResult? result, string? failure)
    {
        Name = name;
        Result = result;
        Failure = failure;
    }

    /// <summary>The outcome's name.</summary>
    public string Name { get; }

    /// <summary>Its screen; null if it could not be fitted.</summary>
    public ScreenResult? Result { get; }

    /// <summary>Why it could not be fitted; null if it was.</summary>
    public string? Failure { get; }

    /// <summary>
    /// How many of its markers the first pass left to exact tests, in the part that this run computed.
    /// </summary>
    internal int ExactTests { get; init; }
}
