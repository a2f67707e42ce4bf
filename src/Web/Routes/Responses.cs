using Serilog;
using VBackup.Core;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;
using VBackup.Web.Http;
using VBackup.Web.Pages;
using VBackup.Web.Views;

namespace VBackup.Web.Routes;

internal static class Responses
{
    public static bool IsForScripts(HttpRequest request) =>
        request.Path.StartsWithSegments("/api") || request.Path.StartsWithSegments("/metrics");

    public static IResult Json(object document, int status = StatusCodes.Status200OK) =>
        Results.Text(JsonOutput.Line(document) + "\n", "application/json; charset=utf-8", statusCode: status);

    /// <summary>Turns whatever goes wrong into one line, as JSON or on a page.</summary>
    public static void UseRefusals(this WebApplication app, ILogger log, SecretMask mask) => app.Use(async (context, next) =>
    {
        try
        {
            await next(context);
            if (context.Response is { HasStarted: false, StatusCode: >= StatusCodes.Status400BadRequest and var status })
            {
                throw status == StatusCodes.Status404NotFound
                    ? RefusalException.NotFound("there is nothing at this address.")
                    : new RefusalException(status, "this request is not valid here.");
            }
        }
        catch (Exception error) when (!context.Response.HasStarted && !context.RequestAborted.IsCancellationRequested)
        {
            log.Verbose("{Trace:l}", error.ToString());
            await Explain(error, context, log, mask).ExecuteAsync(context);
        }
    });

    private static IResult Explain(Exception error, HttpContext context, ILogger log, SecretMask mask)
    {
        var status = (error as RefusalException)?.Status ?? (error as BadHttpRequestException)?.StatusCode
            ?? StatusCodes.Status500InternalServerError;
        var message = mask.Apply(BackupException.Explain(error));
        if (status == StatusCodes.Status401Unauthorized)
        {
            context.Response.Headers.WWWAuthenticate = "Bearer";
        }
        else if (status == StatusCodes.Status500InternalServerError)
        {
            log.Warning("the dashboard could not answer: {Problem:l}", message);
            message = context.User.IsAnonymous() ? "the dashboard could not answer. The service's log says why." : message;
        }

        return IsForScripts(context.Request)
            ? Json(new { Error = message }, status)
            : new Page("Problem", ProblemPage.Of(message)) { Status = status };
    }
}
