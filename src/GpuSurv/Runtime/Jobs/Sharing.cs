namespace GpuSurv.Runtime.Jobs;

/// <summary>
/// Windows refuses to replace or delete a file that another program has open. Virus scanners and indexers open every
/// new file for a moment, so such a step is tried a few times.
/// </summary>
internal static class Sharing
{
    private static readonly int[] PausesInMilliseconds = [20, 50, 100, 200, 400, 800];

    public static bool IsEnforced => OperatingSystem.IsWindows();

    public static void Retry(Action step)
    {
        int[] pauses = IsEnforced ? PausesInMilliseconds : [];
        foreach (int pause in pauses)
        {
            try
            {
                step();
                return;
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                Thread.Sleep(pause);
            }
        }

        step();
    }

    /// <summary>Removes a leftover if it can. Failing to must not hide the run's own result or error.</summary>
    public static void Tidy(Action removal)
    {
        try
        {
            removal();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // An empty folder does no harm, and the next run removes drafts.
        }
    }
}
