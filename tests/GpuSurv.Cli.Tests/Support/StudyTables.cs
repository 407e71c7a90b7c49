using System.Text;

namespace GpuSurv.Cli.Tests;

/// <summary>
/// A small study of families, seen at four yearly visits, as a table that any of the models can read.
/// </summary>
internal static class StudyTables
{
    private const int Subjects = 160;
    private const int FamilySize = 4;
    private const int Visits = 4;

    /// <summary>
    /// The flags that a model needs for these tables. Cuts are fixed, so that copies do not move them.
    /// </summary>
    public static string[] FlagsOf(string model) =>
        model switch
        {
            "piecewise" => ["--cuts", "2"],
            "mixed" => ["--cluster", "family"],
            "two-phase" => ["--cuts", "2", "--rate-pieces", "1"],
            _ => [],
        };

    /// <summary>
    /// Beside the outcome and x, the columns are: <c>half</c>, which is x / 2; a family's weight <c>w</c>, 1 or 2;
    /// <c>person</c>, which a subject's copies share; and <c>copy</c>, whose labels are 1, 01, 001 and so on.
    /// </summary>
    public static string Csv(string model, int copies = 1)
    {
        bool counts = model is "panel" or "two-phase";
        var text = new StringBuilder($"id,time,{(counts ? "count" : "state")},x,half,w,family,person,copy\n");
        for (int copy = 0; copy < copies; copy++)
        {
            var random = new Random(7);
            double frailty = 0;
            for (int person = 0; person < Subjects; person++)
            {
                if (person % FamilySize == 0)
                    frailty = 3 * random.NextDouble() - 1.5;
                double x = Math.Round(2 * random.NextDouble() - 1, 2);
                int family = person / FamilySize;
                string columns = $"{x},{x / 2},{1 + family % 2},{copy}-{family},{person},{new string('0', copy)}1";
                int total = 0;
                for (int time = 1; time <= Visits; time++)
                {
                    int events = Poisson(random, 0.3 * Math.Exp(0.6 * x + frailty));
                    total += events;
                    text.Append(
                        $"{copy}-{person},{time},{(counts ? events : Math.Min(total, 1))},{columns}\n".AsSpan()
                    );
                }
            }
        }
        return text.ToString();
    }

    private static int Poisson(Random random, double mean) =>
        MathNet.Numerics.Distributions.Poisson.Sample(random, mean);
}
