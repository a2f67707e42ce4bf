using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Modules;

namespace VBackup.Tests.Unit;

public sealed class ArchitectureTests
{
    private static readonly string[] InnermostFirst = ["Core", "Modules", "Service", "Cli"];

    [Fact]
    public void References_point_inward_only()
    {
        var projects = Directory.GetDirectories(Path.Join(Repository.Root, "src")).Select(Path.GetFileName).ToList();

        Assert.Contains("Core", References("Modules", "ProjectReference"));
        Assert.All(projects, project =>
        {
            Assert.Contains(project, InnermostFirst);
            Assert.All(
                References(project, "ProjectReference"),
                other => Assert.Contains(other, InnermostFirst.TakeWhile(name => name != project)));
        });
    }

    [Fact]
    public void The_core_uses_no_library_but_the_logger() => Assert.Equal(
        ["Serilog"],
        typeof(Job).Assembly.GetReferencedAssemblies()
            .Select(assembly => assembly.Name)
            .Where(name => !name.StartsWith("System", StringComparison.Ordinal) && name != "Microsoft.Win32.Primitives"));

    [Fact]
    public void The_docs_name_every_config_key()
    {
        var docs = string.Concat(Directory.GetFiles(Path.Join(Repository.Root, "docs"), "*.md").Select(File.ReadAllText));
        Type[] sections = [typeof(BaseFile), typeof(JobFile), typeof(JobFile.NamedSource), typeof(Timeframes.Definition)];
        var keys = BuiltInModules.Register(new ModuleRegistry()).Registrations.Select(module => module.Options).Concat(sections)
            .SelectMany(OptionKey.AllSpellings)
            .Distinct();

        Assert.Contains("encryption_key", keys);
        Assert.DoesNotContain(keys, key => !docs.Contains($"`{key}`", StringComparison.Ordinal));
    }

    private static IEnumerable<string> References(string project, string kind) =>
        System.Xml.Linq.XDocument.Load(Path.Join(Repository.Root, "src", project, $"VBackup.{project}.csproj")).Descendants(kind)
            .Select(reference => reference.Attribute("Include").Value.Split('/')[1]);
}
