// The page of a method.

import { pageData } from "../common/dom.js";
import { predictionChart } from "./prediction.js";

predictionChart()(pageData());
