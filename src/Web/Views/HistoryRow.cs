using System.Text.Json.Nodes;
using VBackup.Core.Platform;
using VBackup.Core.Reporting;

namespace VBackup.Web.Views;

/// <param name="Log">The id of the step's log. Null once the log has been deleted.</param>
internal sealed record HistoryRow(StepResult Result, string? Log)
{
    public JsonNode ToJson()
    {
        var document = JsonNode.Parse(JsonOutput.Line(Result))!;
        document["log"] = Log;
        return document;
    }
}

/// <summary>The rows that a search has found, or all rows if there is no search.</summary>
internal sealed record HistoryQuery(IReadOnlyList<HistoryRow> Rows, string? Search, bool ShowsAll);
