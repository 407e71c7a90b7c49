using Microsoft.CodeAnalysis;

namespace GpuSurv.Architecture.Tests;

public class ArchitectureTests
{
    // A source generator supplies the bodies of regular expressions, and the command line's entry point needs a
    // program.
    private static readonly string[] ErrorsOfBindingAlone = ["CS8795", "CS8805"];

    private static readonly Dictionary<string, Func<Source, IEnumerable<string>>> Rules = new()
    {
        [nameof(LayerRules.FilesOutsideLayers)] = LayerRules.FilesOutsideLayers,
        [nameof(LayerRules.UpwardReferences)] = LayerRules.UpwardReferences,
        [nameof(LayerRules.ReferencesBetweenFamilies)] = LayerRules.ReferencesBetweenFamilies,
        [nameof(LayerRules.MisplacedNamespaces)] = LayerRules.MisplacedNamespaces,
        [nameof(FamilyRules.Downcasts)] = FamilyRules.Downcasts,
        [nameof(FamilyRules.NameTests)] = FamilyRules.NameTests,
        [nameof(FamilyRules.ThrowingOverrides)] = FamilyRules.ThrowingOverrides,
        [nameof(FamilyRules.Scanning)] = FamilyRules.Scanning,
    };

    // It breaks each rule exactly once.
    private static readonly Source Offender = new([
        ("src/GpuSurv/Stray/Stray.cs", "namespace GpuSurv; public class Stray;"),
        ("src/GpuSurv/Api/Top.cs", "namespace GpuSurv; public class Top; internal class Misplaced;"),
        (
            "src/GpuSurv/Families/One/One.cs",
            """namespace GpuSurv; public class One : Family { public const string ModelName = "one"; }"""
        ),
        ("src/GpuSurv/Families/Two/Two.cs", "namespace GpuSurv; public class Two : One;"),
        ("src/GpuSurv/Contracts/Family.cs", "namespace GpuSurv; public class Family { Top top; }"),
        (
            "src/GpuSurv.Cli/Command.cs",
            """
            namespace GpuSurv.Cli;
            class Command
            {
                bool Casts(Family family) => family is One { };
                bool Names(string model) => model == "one";
                public virtual void Select() => throw new NotSupportedException();
                Type[] Scans() => GetType().Assembly.GetTypes();
            }
            """
        ),
    ]);

    public static TheoryData<string> RuleNames => [.. Rules.Keys];

    [Theory]
    [MemberData(nameof(RuleNames))]
    public void TheProductKeepsTheRule(string rule)
    {
        string[] breaches = [.. Rules[rule](Source.Product).Distinct()];
        Assert.True(breaches.Length == 0, string.Join('\n', breaches));
    }

    [Theory]
    [MemberData(nameof(RuleNames))]
    public void TheRuleCatchesABreach(string rule) => Assert.Single(Rules[rule](Offender));

    [Fact]
    public void EveryNameIsBoundSoThatNoneEscapesTheRules() =>
        Assert.Empty(
            Source
                .Product.Files.SelectMany(model => model.GetDiagnostics())
                .Where(each => each.Severity == DiagnosticSeverity.Error && !ErrorsOfBindingAlone.Contains(each.Id))
                .Select(each => each.ToString())
        );

    [Theory]
    [InlineData("GpuSurv.Survival", 1)]
    [InlineData("GpuSurv.Cohort", 1)]
    [InlineData("GpuSurv.FitResult", 2)]
    public void CentralTypesStandInOneFileAndOneMoreForTheirForwards(string type, int files) =>
        Assert.Equal(files, Source.FilesOf(Source.Product.Compilation.GetTypeByMetadataName(type)!).Count());
}
