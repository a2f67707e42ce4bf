using VBackup.Core.Model.Sources;
using static VBackup.Core.Onboarding.Drafting.ConfigLines;

namespace VBackup.Core.Onboarding.Drafting;

/// <summary>Gives each source of one job a name of its own.</summary>
internal sealed class SourceNames
{
    private readonly HashSet<string> _taken = [];

    public string Claim(string wanted)
    {
        var stem = wanted.Length == 0 ? "root" : ProjectManifest.IsReserved(wanted) ? $"host-{wanted}" : wanted;
        return Enumerable.Range(1, int.MaxValue - 1).Select(number => number == 1 ? stem : $"{stem}-{number}").First(_taken.Add);
    }

    /// <summary>The lines of a list in <c>source_path</c>.</summary>
    public IEnumerable<string> Entries(IEnumerable<string> locations) =>
        Commas([.. locations.Select(path => $$"""{ "path": {{Json(path)}}, "name": {{Json(Claim(Path.GetFileName(path)))}} }""")]);
}
