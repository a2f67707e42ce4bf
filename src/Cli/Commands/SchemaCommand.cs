using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Core.Configuration;
using VBackup.Core.Contracts;
using VBackup.Core.Platform;
using VBackup.Service.Configuration;

namespace VBackup.Cli.Commands;

internal static class SchemaCommand
{
    private static readonly Argument<ConfigFile> Kind = new("FILE")
    {
        Description = "Which kind of file",
        HelpName = "job|config|timeframes|reporting|service",
        DefaultValueFactory = _ => ConfigFile.Job,
    };

    public static Command Create() => new Verb(
        "schema", "Print the JSON Schema of a config file, for editors", [], Execute)
    {
        Arguments = { Kind },
        Examples = ["schema job > job.schema.json"],
    };

    private static Task<int> Execute(Invocation invocation)
    {
        var (entries, problems) = invocation.LoadAllModules();
        var schema = new ConfigSchema(
            [.. entries.Select(entry => entry.Registration).OfType<Registration>()], typeof(ServiceFile));
        invocation.Screen.WriteResult(JsonOutput.Format(schema.Of(invocation.Get(Kind))));
        return Task.FromResult(problems.Count == 0 ? ExitCode.Success : ExitCode.Failure);
    }
}
