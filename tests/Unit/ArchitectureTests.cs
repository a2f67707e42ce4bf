using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Model.Jobs;
using VBackup.Service.Configuration;

namespace VBackup.Tests.Unit;

public sealed class ArchitectureTests
{
    private static readonly string[] InnermostFirst = ["Core", "Modules", "Service", "Web", "Cli"];

    [Fact]
    public void References_point_inward_only()
    {
        var projects = Directory.GetDirectories(Path.Join(Repository.Root, "src")).Select(Path.GetFileName).ToList();

        Assert.Contains("Core", References("Modules"));
        Assert.All(projects, project =>
        {
            Assert.Contains(project, InnermostFirst);
            Assert.All(
                References(project),
                other => Assert.Contains(other, InnermostFirst.TakeWhile(name => name != project)));
        });
    }

    [Fact]
    public void The_plugin_guide_shows_the_sample_as_it_is() => Assert.Contains(
        File.ReadAllText(Path.Join(Repository.Root, "plugins/Sample/SamplePlugin.cs")),
        File.ReadAllText(Path.Join(Repository.Root, "docs/plugins.md")));

    [Fact]
    public void The_core_uses_no_library_but_the_logger_and_cron() => Assert.Equal(
        ["Cronos", "Serilog"],
        typeof(Job).Assembly.GetReferencedAssemblies()
            .Select(assembly => assembly.Name)
            .Where(name => !name.StartsWith("System", StringComparison.Ordinal) && name != "Microsoft.Win32.Primitives")
            .Order());

    [Fact]
    public void The_docs_name_every_key_that_is_no_modules()
    {
        var folder = Path.Join(Repository.Root, "docs");
        var docs = string.Concat(Directory.GetFiles(folder, "*.md").Append($"{folder}/modules/mqtt.md").Select(File.ReadAllText));
        Type[] sections =
            [typeof(ServiceFile), typeof(BaseFile), typeof(JobFile), typeof(JobFile.NamedSource), typeof(Timeframes.Definition)];
        var keys = sections.SelectMany(OptionKey.AllSpellings).Distinct();

        Assert.Contains("bandwidth_limit", keys);
        Assert.DoesNotContain(keys, key => !docs.Contains($"`{key}`", StringComparison.Ordinal));
    }

    /// <summary>Less those that only get a project built.</summary>
    private static IEnumerable<string> References(string project) =>
        System.Xml.Linq.XDocument.Load(Path.Join(Repository.Root, "src", project, $"VBackup.{project}.csproj"))
            .Descendants("ProjectReference")
            .Where(reference => reference.Attribute("ReferenceOutputAssembly")?.Value != "false")
            .Select(reference => reference.Attribute("Include").Value.Split('/')[1]);
}
